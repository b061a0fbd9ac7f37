"""How a text sketch starts and ends: slowly, behind noise, at rest, and by being unplugged."""

import cmath
import itertools
import math

import numpy as np
import pytest

from daq import DaqError, SourceLost
from daq.serial_adc import SerialAdc, handshake
from daq.serial_adc.text_lines import SketchDecoder
from rotorbal import Setup, measure
from rotorbal.cli.app import main
from tests.daq.recordings import RATE_HZ, rows
from tests.daq.serial_adc.test_text_lines import BOOT, wire
from tests.rigs.port import SHAFT_HZ, misread, text_board

HEADER, NAMES = "micros,x,y,mark\r\n", ["x", "y", "mark"]
# As the boot ROM of an ESP32 prints it.
BOOT_LOG = (
    b"ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
    b"configsip: 0, SPIWP:0xee\r\nmode:DIO, clock div:1\r\nload:0x3fff0030,len:1184\r\n"
    b"ho 0 tail 12 room 4\r\nentry 0x400805e4\r\n"
)


def names_of(adc):
    return [channel.name for channel in adc.channels]


def later(board, by_s):
    return ((by_s + time_s, data) for time_s, data in board)


@pytest.mark.parametrize(
    ("noise", "pause_s"),
    [
        (misread(BOOT_LOG, 74_880, 115_200) + b"\xff", 0),
        (misread(BOOT_LOG, 74_880, 115_200) + b"\xff", 0.6),
        (BOOT_LOG, 0),
        (
            b"".join(
                b"\x1b[0;32mI (%d) boot: part %c\x1b[0m\r\n" % (n, 65 + n % 26) for n in range(90)
            ),
            0,
        ),
    ],
    ids=["noise", "noise and a pause", "boot log", "long boot log"],
)
def test_the_header_is_kept_after_boot_noise(virtual_port, noise, pause_s):
    virtual_port.play(
        lambda: itertools.chain([(0, noise)], later(text_board(prose=HEADER), pause_s))
    )
    with SerialAdc(virtual_port.path) as adc:
        assert (names_of(adc), adc.baud) == (NAMES, 115_200)


def test_a_header_that_went_by_during_the_search_is_asked_for_again(virtual_port):
    virtual_port.play(lambda: text_board(prose=HEADER), baud=500_000)
    with SerialAdc(virtual_port.path) as adc:
        assert (names_of(adc), adc.baud) == (NAMES, 500_000)


def test_samples_over_several_lines_are_not_taken_for_a_wrong_baud_rate(virtual_port):
    line = "Time: {us} us\r\nAccel X: {left}, Y: {right}, Z: 1000 mg\r\nTacho: {tacho}\r\n"
    virtual_port.play(lambda: text_board(line=line, rate_hz=400), baud=115_200)
    with SerialAdc(virtual_port.path) as adc:
        assert names_of(adc) == ["Accel X", "Accel Y", "Accel Z", "Tacho"]
        assert (adc.rate_hz, adc.baud) == (400, 115_200)


def test_a_slow_starter_is_waited_for_as_long_as_asked_and_the_wait_is_told(
    virtual_port, monkeypatch, capsys
):
    for name, seconds in {
        "BOOT_S": 0.5,
        "PATIENCE_S": 0.5,
        "USUAL_START_S": 0.6,
        "REPORT_S": 0.1,
    }.items():
        monkeypatch.setattr(handshake, name, seconds)

    def board():
        return itertools.chain([(0, b"Calibrating, keep still\r\n")], later(text_board(), 2.5))

    with pytest.raises(DaqError, match="`wait_s`"):
        SerialAdc(virtual_port.play(board).path)
    virtual_port.play(board)
    with pytest.raises(SystemExit, match="0"):
        main(["measure", f"serial:{virtual_port.path}", "--wait", "20", "--seconds", "1"])
    said = capsys.readouterr()
    assert said.err.count("It says 'Calibrating, keep still'") == 1
    assert float(said.out.split()[0]) == pytest.approx(1482, abs=1)


@pytest.mark.parametrize("is_unplugged", [True, False])
def test_the_last_rows_are_kept_when_the_board_is_lost(virtual_port, is_unplugged):
    virtual_port.play(lambda: text_board(0.5, prose=HEADER))
    blocks = []

    def read(adc):
        for block in adc.blocks():
            blocks.append(block)
            if is_unplugged:
                virtual_port.unplug()

    with SerialAdc(virtual_port.path) as adc, pytest.raises(SourceLost):
        read(adc)
    assert blocks[-1].stop == 500


def test_a_tacho_on_lines_of_its_own_gives_the_phase_live(virtual_port):
    def board():
        for time_s, data in text_board(line="{us},{left}"):
            turn = math.ceil(time_s * SHAFT_HZ)
            is_due = data and turn / SHAFT_HZ < time_s + 0.01
            yield time_s, data + b"HALL,%d\r\n" % (1e6 * turn / SHAFT_HZ) * bool(is_due)

    virtual_port.play(board)
    reading = measure(f"serial:{virtual_port.path}", Setup(seconds=2)).reading
    assert (reading.tacho.channel, reading.rpm) == ("HALL", pytest.approx(60 * SHAFT_HZ, abs=0.1))
    assert reading.channels[0].phasor == pytest.approx(cmath.rect(1000, math.radians(40)), abs=10)


def spin_up(at_s, **options):
    """Feed samples in real time, with a line for each turn from `at_s` on."""
    now_s = 0.0
    decoder = SketchDecoder(clock=lambda: now_s, **options)
    decoder.feed(wire(BOOT))
    lines = rows("{us},{a}", np.arange(RATE_HZ * (at_s + 2)) / RATE_HZ)
    for start in range(0, len(lines), 400):
        now_s = start / RATE_HZ
        marks = [f"HALL,{500 * start + 4321}"] * (now_s >= at_s)
        decoder.feed(wire(lines[start : start + 9] + marks + lines[start + 9 : start + 400]))
    return decoder


def test_lines_of_marks_that_are_not_among_the_first_hundred_give_a_tacho():
    assert names_of(spin_up(0.5)) == ["1", "HALL"]


def test_marks_that_begin_after_the_start_are_told_and_can_be_waited_for():
    with pytest.raises(SourceLost, match=r"'HALL'.*Start the rotor first.*`wait_s`"):
        spin_up(5)
    assert names_of(spin_up(5, wait_s=10)) == ["1", "HALL"]
