"""From turns on the record to a reading."""

import math
from collections.abc import Callable

import numpy as np

from dsp.errors import DspError, NoTacho, Notice
from dsp.inputs import Inputs
from dsp.meter.pipeline import Progress
from dsp.meter.tacho_report import phase_is_ambiguous, tacho_report
from dsp.meter.warnings import chain_notices, channel_notices
from dsp.orders.average import FIRM_TAPER, average, taper
from dsp.orders.demodulation import HARMONICS
from dsp.orders.timing_error import timing_uncertainty, timing_wander
from dsp.orders.turn_record import Turns
from dsp.results import ChannelReading, Floats, Harmonic, Reading, Spectrum, lag_deg
from dsp.signal.median import median
from dsp.signal.noise_floor import noise_floor
from dsp.signal.spectrum import velocity_rms

Spectra = Callable[[tuple[float, float]], list[Spectrum]]  # of the turns within a range of rpm

FEWEST_TURNS = 3  # the least whose scatter says anything
FIT_ROWS = 384  # enough to tell tones apart; more would only slow a live meter
HIGHEST_FREQUENCY = 0.45  # of the sample rate; nearer to half of it, a wave meets its own alias
SPEED_SAMPLES = 100  # a speed timed over fewer samples shows the sampling, not the shaft
UNSTEADY_SPEED = 0.04  # from lowest to highest: unbalance force then changes by 8 %
PLATEAU = 0.05  # either side of the usual speed
PLATEAU_SHARE = 0.45  # of the turns: about half, as a long run-up and coast-down hold the rest
SETTLED = 0.002  # of the usual speed: a run-up has ended once it is this near
UNSTEADY_VECTOR = 0.1  # of the amplitude
PRECISION = 1e-4  # the decimator's ripple: nothing is known better than this
AMPLITUDE_ONLY = 1.15  # following a line's own phase hides the noise across it


def summarise(turns: Turns, progress: Progress, inputs: Inputs, spectra_at: Spectra) -> Reading:
    order = inputs.settings.order
    notices = list(chain_notices(turns, progress, inputs))
    report = tacho_report(turns, progress, inputs)
    turns = usable(turns, progress, inputs)
    whole_range = _speed_range(turns, inputs)
    steady = _plateau(turns, inputs)
    low, high = whole_range if steady is turns else _speed_range(steady, inputs)
    seconds = float(steady.length.sum()) / inputs.rate_hz
    rpm = 60 * int(steady.count.sum()) / seconds
    require_below_nyquist(high, inputs)
    if speed_varies := whole_range[1] - whole_range[0] > UNSTEADY_SPEED * rpm:
        used = "" if steady is turns else f" Only the {seconds:.1f} s near {rpm:.0f} rpm were used."
        message = (
            f"The speed ranged from {whole_range[0]:.0f} to {whole_range[1]:.0f} rpm.{used} "
            "Balance at one steady speed, the same for every run."
        )
        notices.append(Notice("unsteady", message))

    rows = steady.at_most(FIT_ROWS)
    window = taper(rows, FIRM_TAPER)
    harmonics = np.tensordot(window, rows.phasors, 1) / (window @ rows.count)
    overall = np.sqrt(np.maximum(rows.power.sum(axis=0), 0) / rows.count.sum())
    highest = min(HARMONICS, int(HIGHEST_FREQUENCY * 60 * inputs.rate_hz / high))
    timing = math.hypot(order * timing_uncertainty(rows.merged(np.zeros(1, int)))[0], PRECISION)
    steady_within = UNSTEADY_VECTOR + order * timing_wander(rows)
    phased = report is not None
    spectra, channels = spectra_at((low, high)), []
    for k, (index, mean) in enumerate(
        zip(progress.channels(inputs), average(rows, order), strict=True)
    ):
        lines = {n: mean.phasor if n == order else harmonics[k, n] for n in range(1, highest + 1)}
        radius = mean.radius * (1 if phased else AMPLITUDE_ONLY)
        channel = ChannelReading(
            channel=inputs.names[index],
            unit=inputs.units[index],
            amplitude=abs(mean.phasor),
            phase_deg=lag_deg(mean.phasor) if phased else None,
            uncertainty=math.hypot(radius, timing * abs(mean.phasor)),
            harmonics=tuple(
                Harmonic(order=n, amplitude=float(abs(z)), phase_deg=lag_deg(z) if phased else None)
                for n, z in lines.items()
            ),
            overall=float(overall[k]),
            spectrum=spectra[k],
            velocity_rms=velocity_rms(spectra[k], inputs.units[index]),
            noise_floor=noise_floor(spectra[k], (low / 60, high / 60)),
        )
        channels.append(channel)
        notices.extend(
            channel_notices(channel, mean, order, steady_within, speed_varies=speed_varies)
        )
    revolutions = int(steady.count.sum())
    return Reading(
        rpm, (low, high), revolutions, seconds, order, report, tuple(channels), tuple(notices)
    )


def require_below_nyquist(rpm: float, inputs: Inputs) -> None:
    order = inputs.settings.order
    if order * rpm / 60 > HIGHEST_FREQUENCY * inputs.rate_hz:
        raise DspError(
            f"Order {order:g} at {rpm:.0f} rpm is {order * rpm / 60:.0f} Hz, more than a sample "
            f"rate of {inputs.rate_hz:g} Hz can show. Choose a lower order, or sample faster."
        )


def usable(turns: Turns, progress: Progress, inputs: Inputs) -> Turns:
    """Return the turns whose phases can be compared, or refuse if they are too few."""
    if phase_is_ambiguous(progress, inputs):
        turns = turns[max(turns.stretches(), key=lambda rows: int(turns.count[rows].sum()))]
    if len(turns) < FEWEST_TURNS:
        turned = int(turns.count.sum())
        raise NoTacho(f"Only {turned} whole turns were seen, too few for a reading. Record longer.")
    return turns


def _speeds(turns: Turns, inputs: Inputs) -> Floats:
    """Return the rpm at each row, timed over enough rows around it to be smooth."""
    reach = min(int(SPEED_SAMPLES / median(turns.length)), (len(turns) - 1) // 2) + 1
    count, length = (
        np.pad(np.convolve(column, np.ones(reach), "valid"), (reach // 2, (reach - 1) // 2), "edge")
        for column in (turns.count, turns.length)
    )
    rpm: Floats = 60 * inputs.rate_hz * count / length
    return rpm


def _speed_range(turns: Turns, inputs: Inputs) -> tuple[float, float]:
    rpm = _speeds(turns, inputs)
    return float(rpm.min()), float(rpm.max())


def _plateau(turns: Turns, inputs: Inputs) -> Turns:
    """Leave out a run-up and a coast-down, where most of the turns were at one speed."""
    rpm = _speeds(turns, inputs)
    ranked = np.argsort(rpm)
    usual = rpm[ranked[np.searchsorted(np.cumsum(turns.count[ranked]), turns.count.sum() / 2)]]
    off = np.abs(rpm / usual - 1)
    near = off <= PLATEAU
    if off.max() < 2 * PLATEAU or turns.count[near].sum() < PLATEAU_SHARE * turns.count.sum():
        return turns
    settled = np.flatnonzero(off <= max(2 * median(off[near]), SETTLED))
    near[: settled[0]] = near[settled[-1] + 1 :] = False
    return turns[near] if np.count_nonzero(near) >= FEWEST_TURNS else turns
