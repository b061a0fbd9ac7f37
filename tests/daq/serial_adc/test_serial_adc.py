"""The serial driver through real pyserial on a pty."""

import itertools
import time
from types import SimpleNamespace

import numpy as np
import pytest

from daq import DaqError, SourceLost
from daq.serial_adc import SerialAdc, handshake, list_ports
from daq.serial_adc.pace import PaceCheck
from daq.serial_adc.ports import choose_port
from tests.rigs.port import RATE_HZ, SHAFT_HZ, TRUTH, binary_board, rotor_packet, text_board
from tests.rigs.processes import wait_until
from tests.rigs.signals import assert_reads, fit, gaps, take

MILLIVOLTS = [(1000 * volts, lag_deg) for volts, lag_deg in TRUTH.values()]
LABELLED = "micros:{us}\tleft:{left}\tright:{right}\ttacho:{tacho}"


def assert_reads_the_text_board(adc, blocks):
    period, vectors = fit(blocks)
    assert adc.rate_hz / period == pytest.approx(SHAFT_HZ, rel=0.005)
    # A 0/1 column places each edge only to half a sample, which is 4.4°.
    assert_reads(vectors, MILLIVOLTS, percent=1, degrees=2)


@pytest.mark.parametrize(
    ("board", "options", "names"),
    [
        ({"prose": "ady\r\nMPU6050 found at 0x68\r\nmicros,x,y,mark\r\n"}, {}, ["x", "y", "mark"]),
        ({"line": LABELLED}, {}, ["left", "right", "tacho"]),
        ({"line": "us:{us} лево:{left} право:{right} такт:{tacho}"}, {}, ["лево", "право", "такт"]),
        ({"line": "{left} {right} {tacho}"}, {"rate_hz": 1000}, ["1", "2", "3"]),
    ],
)
def test_a_hobby_sketch_is_read(virtual_port, board, options, names):
    virtual_port.play(lambda: text_board(**board))
    with SerialAdc(virtual_port.path, **options) as adc:
        blocks = take(adc, 1)
    assert ([channel.name for channel in adc.channels], gaps(blocks)) == (names, [])
    assert_reads_the_text_board(adc, blocks)


def test_bare_numbers_without_a_rate_ask_for_one(virtual_port):
    virtual_port.play(lambda: text_board(line="{left},{right},{tacho}"))
    with pytest.raises(DaqError, match="`rate_hz`"):
        SerialAdc(virtual_port.path)
    assert not virtual_port.is_open()


def test_a_rate_that_the_sketch_does_not_keep_is_noticed(virtual_port):
    virtual_port.play(lambda: text_board(line="{left},{right},{tacho}", rate_hz=800))
    with SerialAdc(virtual_port.path, rate_hz=1000) as adc:
        wait_until(lambda: adc.warnings)
    assert [warning.code for warning in adc.warnings] == ["rate-mismatch"]


@pytest.mark.parametrize(("true_hz", "advice"), [(995, None), (800, 800), (2000, 2000)])
def test_a_stall_is_not_taken_for_a_wrong_rate(true_hz, advice):
    pace = PaceCheck(1000)
    for time_s in np.arange(0, 6, 0.01):
        pace.arrived(round(time_s * true_hz), 3.7 if 2.5 < time_s < 3.7 else time_s)
        assert advice or pace.warnings == ()
    assert advice is None or f"`rate_hz` {advice}," in pace.warnings[0].message


def test_lost_and_broken_lines_become_a_gap_and_do_not_shift_the_phase(virtual_port):
    def board():
        for number, (time_s, data) in enumerate(text_board(line=LABELLED)):
            yield time_s, {110: b"", 130: data[:50] + b"\xff\x00" + data[90:]}.get(number, data)

    virtual_port.play(board)
    with SerialAdc(virtual_port.path) as adc:
        blocks = take(adc, 1.6)
    assert len(gaps(blocks)) == 2
    assert_reads_the_text_board(adc, blocks)


def test_a_board_that_takes_three_seconds_to_boot_is_waited_for(virtual_port):
    late = ((3 + time_s, data) for time_s, data in binary_board())
    virtual_port.play(lambda: itertools.chain([(0, b"\x00\xf8")], late))
    with SerialAdc(virtual_port.path) as adc:
        assert_reads(fit(take(adc, 0.3))[1], TRUTH.values(), percent=0.1, degrees=0.05)


@pytest.mark.parametrize("baud", [57_600, 460_800])
def test_the_baud_rate_of_a_text_sketch_is_found(virtual_port, baud):
    virtual_port.play(text_board, baud=baud)
    with SerialAdc(virtual_port.path) as adc:
        assert adc.baud == baud
        assert adc.reopen_with == {"name": adc.identity, "baud": baud}
        assert_reads_the_text_board(adc, take(adc, 1))


@pytest.mark.parametrize(
    ("board", "baud", "message"),
    [
        (list, None, "Nothing came from"),
        (binary_board, 9600, r"no sense at 115200 baud.*Serial.begin"),
        (lambda: [(0, b"MPU6050 connection failed\r\n" * 2)], None, "'MPU6050 connection failed'"),
        (lambda: [(0, rotor_packet(0))], None, "no greeting"),
    ],
)
def test_a_board_that_is_not_understood_is_described(
    virtual_port, monkeypatch, board, baud, message
):
    monkeypatch.setattr(handshake, "BOOT_S", 1.2)
    monkeypatch.setattr(handshake, "PATIENCE_S", 1.2)
    virtual_port.play(board, baud=baud)
    with pytest.raises(DaqError, match=message):
        SerialAdc(virtual_port.path, baud=115_200)


def test_a_rate_that_contradicts_the_greeting_is_refused(virtual_port):
    virtual_port.play(binary_board)
    with pytest.raises(DaqError, match="samples at 2000 Hz, not 1000"):
        SerialAdc(virtual_port.path, rate_hz=1000)


def test_a_slow_reader_loses_nothing_and_a_second_one_is_turned_away(virtual_port):
    virtual_port.play(binary_board)
    with SerialAdc(virtual_port.path) as adc:
        with pytest.raises(DaqError, match=r"in use.*serial monitor"):
            SerialAdc(virtual_port.path)
        time.sleep(1)  # Twice what the port's own buffer holds.
        assert gaps(take(adc, 1.2)) == []
    assert not virtual_port.is_open()


def test_unplugging_keeps_what_came_before(virtual_port):
    virtual_port.play(binary_board)
    with SerialAdc(virtual_port.path) as adc:
        blocks = take(adc, 0.3)
        virtual_port.unplug()
        with pytest.raises(SourceLost, match="unplugged"):
            blocks.extend(adc.blocks())
    assert_reads(fit(blocks)[1], TRUTH.values(), percent=0.1, degrees=0.05)


def test_a_board_that_turns_to_endless_noise_is_lost(virtual_port):
    noise = np.random.default_rng(0).bytes
    virtual_port.play(lambda: ((t, data if t < 0.3 else noise(90)) for t, data in binary_board()))
    with SerialAdc(virtual_port.path) as adc:
        blocks = []
        with pytest.raises(SourceLost, match="no readable samples"):
            blocks.extend(adc.blocks())
    assert blocks[-1].stop == pytest.approx(0.3 * RATE_HZ, abs=20)


def test_what_is_no_port_is_refused(tmp_path):
    (tmp_path / "log.txt").write_text("1,2,3\n", encoding="utf-8")
    with pytest.raises(DaqError, match="There is no serial port"):
        SerialAdc(tmp_path / "ttyUSB0")
    with pytest.raises(DaqError, match="without `serial:`"):
        SerialAdc(tmp_path / "log.txt")


@pytest.mark.parametrize(
    "setting", [{"baud": 0}, {"baud": 10**30}, *({"rate_hz": r} for r in (0, np.nan, np.inf))]
)
def test_absurd_settings_are_refused(virtual_port, setting):
    with pytest.raises(DaqError, match=r"`baud`|`rate_hz`"):
        SerialAdc(virtual_port.path, **setting)


@pytest.fixture
def plug_in(monkeypatch):
    def plug(*boards):
        found = [
            SimpleNamespace(device=device, description=text, vid=vid, pid=1, serial_number=number)
            for device, text, vid, number in boards
        ]
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found)
        return list_ports()

    return plug


BUILT_IN = ("COM1", "n/a", None, None)


def test_a_usb_board_is_found_again_under_another_name(plug_in):
    board = choose_port(plug_in(BUILT_IN, ("COM3", "Arduino Uno (COM3)", 0x2341, "8573")), "")
    ports = plug_in(BUILT_IN, ("COM31", "Arduino Uno (COM31)", 0x2341, "8573"))
    for name in (board.identity, "uno", "com31"):
        assert choose_port(ports, name).device == "COM31"
    with pytest.raises(DaqError, match=r"(?s)no serial port 'COM3'.*serial:COM31"):
        choose_port(ports, "COM3")


def test_two_clones_without_serial_numbers_are_not_confused(plug_in):
    ports = plug_in(BUILT_IN, ("COM4", "CH340", 0x1A86, None), ("COM5", "CH340", 0x1A86, None))
    assert [port.identity for port in ports] == ["COM4", "COM5", "COM1"]
    for name in ("ch340", ""):
        with pytest.raises(DaqError, match=r"(?s)More than one.*COM4.*COM5"):
            choose_port(ports, name)
