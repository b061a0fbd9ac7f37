import numpy as np
import pytest

import dsp
from tests.dsp import signals as sg

S = sg.shaft(seconds=20, rate_hz=1000)
SETTLED = slice(15000, None)


def gain(bandwidth, ratio, order=1):
    filtered = dsp.TrackingFilter(bandwidth, order=order).feed(
        sg.vibration(S, 1, ratio * order), S.turns
    )
    return np.sqrt(np.mean(np.abs(filtered.phasor[SETTLED]) ** 2))


@pytest.mark.parametrize("bandwidth", [0.03, 0.1, 0.23])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("half_widths", [-2, -1, -0.5, 0, 0.5, 1, 2, 4])
def test_the_shape_is_a_third_order_butterworth_of_the_width_asked(bandwidth, order, half_widths):
    expected = (1 + half_widths**6) ** -0.5
    assert gain(bandwidth, 1 + half_widths * bandwidth / 2, order) == pytest.approx(
        expected, rel=0.01
    )


@pytest.mark.parametrize("bandwidth", [0.03, 0.23])
def test_there_is_no_phase_shift_while_the_speed_changes(bandwidth):
    s = sg.shaft(seconds=20, rate_hz=4000, wander=0.03, coast=1 / 3)
    shake = sg.vibration(s) + sg.vibration(s, 0.2, 2) + 0.3
    filtered = dsp.TrackingFilter(bandwidth).feed(shake, dsp.shaft_turns(sg.pulse(s), 4000))
    assert np.abs(filtered.phasor[40000:] - sg.TRUTH).max() < 0.01 * abs(sg.TRUTH)
    assert np.abs(filtered.waveform - sg.vibration(s))[40000:].max() < 0.01 * abs(sg.TRUTH)


@pytest.mark.parametrize("bandwidth", [0.03, 0.23])
def test_it_settles_in_the_time_stated(bandwidth):
    filtered = dsp.TrackingFilter(bandwidth).feed(sg.vibration(S), S.turns)
    late = S.turns - S.turns[0] > 3.1 / bandwidth
    assert np.abs(filtered.phasor[late] / sg.TRUTH - 1).max() < 0.01


def test_blocks_do_not_change_the_output():
    samples = np.column_stack([sg.vibration(S), sg.noise(S, 1)])
    whole, streamed = dsp.TrackingFilter(0.23).feed(samples, S.turns), dsp.TrackingFilter(0.23)
    cuts = np.split(np.arange(len(samples)), [0, 1, 7, 7, 9000])
    pieces = [streamed.feed(samples[cut], S.turns[cut]).phasor for cut in cuts]
    assert np.allclose(np.vstack(pieces), whole.phasor, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: dsp.TrackingFilter(3),
        lambda: dsp.TrackingFilter(np.nan),
        lambda: dsp.TrackingFilter(order=-1),
        lambda: dsp.TrackingFilter().feed(S.turns, S.turns % 1),
        lambda: dsp.TrackingFilter().feed(S.turns, S.turns[1:]),
        lambda: dsp.TrackingFilter(order=30).feed(S.turns, S.turns),
        lambda: dsp.shaft_turns([], 1000),
        lambda: dsp.shaft_turns(sg.noise(S, 1), 1000),
    ],
)
def test_senseless_use_is_refused(attempt):
    with pytest.raises(dsp.DspError):
        attempt()
