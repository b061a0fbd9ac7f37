"""A live stream of text is mended as its saved log is."""

import numpy as np
import pytest

from tests.daq.recordings import RATE_HZ, SIGNAL, rows
from tests.daq.serial_adc.test_text_lines import BOOT, decode, wire

LINES = rows("{us},{a},{k}")
PIECES = [37, 300, 10**6]


@pytest.mark.parametrize("piece", PIECES)
@pytest.mark.parametrize(("cell", "codes"), [(-999, []), (-1, []), (5120, ["wild-values"])])
def test_a_failed_or_garbled_reading_is_a_gap(piece, cell, codes):
    counts, failed = np.rint(512 + 40 * SIGNAL[:, 0]), [30, 400, 470, 1200]
    cells = np.where(np.isin(np.arange(len(counts)), failed), cell, counts)
    lines = [x.format(f"{n:.0f}") for x, n in zip(rows("{us},{{}},{k}"), cells, strict=True)]
    got = decode(wire(BOOT + lines), piece)
    assert got.codes == codes
    np.testing.assert_array_equal(got.indices, np.delete(np.arange(len(counts)), failed))
    np.testing.assert_array_equal(got.samples[:, 0], counts[got.indices])


@pytest.mark.parametrize("piece", PIECES)
def test_late_and_repeated_packets_are_put_right(piece):
    packets = [LINES[n : n + 20] for n in range(0, len(LINES), 20)]
    for n in (1, 22, 50):
        packets.insert(n + 2, packets.pop(n))
    packets.insert(40, packets[37])
    packets.insert(60, packets[59])
    got = decode(wire(BOOT + [line for packet in packets for line in packet]), piece)
    assert (got.rate_hz, got.gaps, got.codes) == (RATE_HZ, [], [])
    np.testing.assert_array_equal(got.samples, SIGNAL)


def test_lines_that_become_unreadable_later_are_told():
    lines = [x.replace(",", "#") if n > 800 and n % 9 == 0 else x for n, x in enumerate(LINES)]
    assert decode(wire(BOOT + lines), 300).codes == ["unreadable-lines"]


@pytest.mark.parametrize("piece", PIECES)
def test_an_empty_line_shows_where_a_sample_of_several_lines_begins(piece):
    lines = "\n".join(rows("Tacho: {k}\nAccel: {a}\n")).split("\n")
    got = decode(wire(["cho: 1", *lines[1:]]), piece, rate_hz=RATE_HZ)
    assert (got.names, got.codes) == (["Tacho", "Accel"], [])
    np.testing.assert_array_equal(got.samples[:, ::-1], SIGNAL[1:])
