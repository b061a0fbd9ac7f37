"""Choosing a card and spotting lost samples, without a device or a real clock."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq import Block, DaqError, SourceLost
from daq.backlog import BlockBacklog
from daq.card import CardInfo
from daq.card.catalogue import choose_card
from daq.card.continuity import FrameClock, SilenceGate
from daq.card.copies import identical_channels, real_inputs
from tests.rigs.signals import gaps, joined

LONG_NAME = "Line In (Behringer UMC404HD 192k Audio)"
WINDOWS = [
    CardInfo(1, LONG_NAME[:31], "MME", 2, 44_100, default=True),
    CardInfo(2, "Microphone (Realtek)", "MME", 2, 44_100),
    CardInfo(7, LONG_NAME, "Windows DirectSound", 2, 44_100),
    CardInfo(12, LONG_NAME, "Windows WASAPI", 4, 48_000),
]
LINUX = [
    CardInfo(0, "HDA Intel PCH: ALC257 Analog (hw:0,0)", "ALSA", 2, 44_100),
    CardInfo(4, "USB Audio CODEC: - (hw:2,0)", "ALSA", 2, 44_100),
    CardInfo(5, "UMC404HD: USB Audio (hw:3,0)", "ALSA", 4, 44_100),
    CardInfo(9, "default", "ALSA", 32, 44_100, default=True),
]


@pytest.mark.parametrize(
    ("cards", "name", "index"),
    [
        *((LINUX, name, 9) for name in (None, "", "Default")),
        *((LINUX, name, 4) for name in (4, "4", " codec ", "USB Audio CODEC: - (hw:1,0) [ALSA]")),
        (LINUX, "404", 5),
        *((WINDOWS, name, 12) for name in (None, "behringer", LONG_NAME)),
        (WINDOWS, LONG_NAME.replace("(", "(2- ") + " [Windows WASAPI]", 12),
        (WINDOWS, WINDOWS[0].identity, 1),
        (WINDOWS[:2], LONG_NAME, 1),
    ],
)
def test_a_name_finds_its_card(cards, name, index):
    assert choose_card(cards, name).index == index


def test_an_ambiguous_name_lists_its_candidates_only():
    with pytest.raises(DaqError, match=r"(?s)matches 2.*card:4 .*card:5 ") as refusal:
        choose_card(LINUX, "usb")
    assert "Intel" not in str(refusal.value)


@pytest.mark.parametrize("name", [3, -1, "²", "(", "9" * 5000])
def test_an_unknown_name_or_number_is_never_taken_for_another_card(name):
    with pytest.raises(DaqError, match=r"No sound input matches|matches 3"):
        choose_card(LINUX, name)


RATE_HZ, FRAMES = 4000, 100


def clocked(arrivals):
    """Feed (true block number, arrival time) pairs. Each sample is its true frame number."""
    clock = FrameClock(RATE_HZ)
    ramp = np.arange(FRAMES, dtype=float)[:, None]
    return [block for n, time_s in arrivals for block in clock.feed(n * FRAMES + ramp, time_s)]


@given(
    ppm=st.floats(-500, 500),
    burst=st.integers(1, 12),
    stalls=st.lists(st.tuples(st.floats(1, 10), st.floats(0, 2.5)), max_size=4),
)
def test_drift_bursts_and_stalls_that_catch_up_are_no_gap(ppm, burst, stalls):
    count = 2400 // burst * burst
    times = (np.arange(count) // burst + 1) * burst / 40 * (1 + ppm * 1e-6)
    end_s = 0
    for pause_s, length_s in stalls:  # Each has caught up before the next begins.
        start_s, end_s = end_s + pause_s, end_s + pause_s + length_s
        times[(times > start_s) & (times < end_s)] = end_s
    frames, samples = joined(clocked(enumerate(times)))
    assert np.array_equal(frames, np.arange(count * FRAMES))
    assert np.array_equal(samples[:, 0], frames)


@given(lost=st.integers(3, 200), buffered=st.integers(0, 220))
def test_an_unflagged_loss_is_a_gap_of_its_true_size_wherever_it_lies_in_the_burst(lost, buffered):
    resumed = 100 + buffered + lost
    survivors = [*range(100 + buffered), *range(resumed, resumed + 200)]
    blocks = clocked((n, (n if n < 100 else max(n, resumed)) / 40) for n in survivors)
    frames, samples = joined(blocks)
    assert len(gaps(blocks)) == 1
    assert np.all(np.diff(samples[:, 0])[np.diff(frames) == 1] == 1)
    assert np.abs(samples[:, 0] - frames).max() <= 0.01 * RATE_HZ


def test_a_card_that_loses_samples_without_end_is_given_up():
    clock = FrameClock(RATE_HZ)
    with pytest.raises(SourceLost, match="keeps losing samples"):
        [clock.feed(np.ones((FRAMES, 1)), n / 40, lost=True) for n in range(200)]


def passed(samples):
    gate = SilenceGate(RATE_HZ, "card")
    return [gate.passes(block) for block in samples.reshape(-1, FRAMES, 1)]


def test_opening_zeros_are_left_out():
    assert passed(np.repeat([0.0, 1.0], [250, 250])) == [False, False, False, True, True]


def test_a_noiseless_tacho_and_an_idle_converter_are_not_dropouts():
    pulses = (np.arange(40_000) % 1000 < 50).astype(float)
    idle = np.round(np.random.default_rng(0).normal(0, 0.25, 40_000))
    assert all(passed(pulses)[1:])
    assert all(passed(idle)[1:])


def test_an_input_that_falls_silent_is_lost():
    with pytest.raises(SourceLost, match="has gone silent"):
        passed(np.repeat([1.0, 0.0], [RATE_HZ, 2 * RATE_HZ]))


def test_noiseless_sines_at_one_frequency_are_not_taken_for_mixtures():
    real = np.sin(np.arange(2000)[:, None] / 50 + [0, 1, 2, 3]) * [0.1, 0.2, 0.3, 0.4]
    invented = [real.mean(axis=1), 0 * real[:, 0], real[:, ::2].mean(1), real[:, 1::2].mean(1)]
    assert real_inputs(np.column_stack([real, *invented])) == 4


def test_two_unused_inputs_are_not_called_identical():
    assert identical_channels(np.column_stack([np.arange(9.0), np.zeros((9, 2))])) == ()


def test_a_full_backlog_drops_its_oldest_blocks_and_reports_failure_last():
    backlog, blocks = BlockBacklog(capacity_bytes=100_000), []
    for n in range(100):
        backlog.put([Block(1000 * n, np.ones((1000, 1)))])
    backlog.fail(SourceLost("unplugged"))
    with pytest.raises(SourceLost, match="unplugged"):
        blocks.extend(backlog.drain(str))
    assert [block.start for block in blocks] == list(range(88_000, 100_000, 1000))


def test_a_reader_that_is_behind_gets_joined_blocks_but_never_across_a_gap():
    backlog, blocks = BlockBacklog(), []
    backlog.put([Block(n, np.full((1, 1), float(n))) for n in range(100) if n != 40])
    backlog.fail(SourceLost("unplugged"))
    with pytest.raises(SourceLost):
        blocks.extend(backlog.drain(str))
    assert [(block.start, block.stop) for block in blocks] == [(0, 40), (41, 100)]
    assert np.array_equal(joined(blocks)[0], joined(blocks)[1][:, 0])
