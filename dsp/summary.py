"""From turns on the record to a reading, with all that should be said about it."""

import math
from collections.abc import Iterator

import numpy as np

from dsp.average import FIRM_TAPER, Average, average, sampling_doubt, taper
from dsp.chain import Progress
from dsp.demodulation import HARMONICS
from dsp.edges import middle
from dsp.errors import DspError, NoTacho, Notice
from dsp.inputs import Inputs
from dsp.reading import ChannelReading, Floats, Harmonic, Reading, Spectrum, TachoReport, lag_deg
from dsp.spectrum import velocity_rms
from dsp.turns import Turns

FEWEST_TURNS = 3  # the least whose scatter says anything
FIT_ROWS = 512
HIGHEST_FREQUENCY = 0.45  # of the sample rate; nearer to half of it, a wave meets its own alias
SPEED_SAMPLES = 100  # a speed timed over fewer samples shows the sampling, not the shaft
UNSTEADY_SPEED = 0.04  # from lowest to highest: unbalance force then changes by 8 %
PLATEAU = 0.05  # either side of the usual speed
UNSTEADY_VECTOR = 0.1  # of the amplitude
WEAK = 0.25  # uncertainty over amplitude: the phase is then unsure by 15°
SMALL_SHARE = 0.3  # of the overall RMS: removing it all would lower the level by under 5 %
CLIPPED_SHARE = 1e-4  # of the samples; a lone click does not move the average
PRECISION = 1e-4  # the decimator's ripple: nothing is known better than this
AMPLITUDE_ONLY = 1.15  # following a line's own phase hides the noise across it


def summarise(turns: Turns, progress: Progress, inputs: Inputs, spectra: list[Spectrum]) -> Reading:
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
    timing = math.hypot(order * sampling_doubt(rows), PRECISION)
    phased = report is not None
    channels = []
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
        )
        channels.append(channel)
        notices.extend(_channel_notices(channel, mean, order, speed_varies=speed_varies))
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


def _ambiguous(progress: Progress, inputs: Inputs) -> bool:
    """Tell whether the phase depends on which pulse the count began with."""
    settings = inputs.settings
    return bool(settings.order / (settings.marks if progress.tacho else 1) % 1)


def usable(turns: Turns, progress: Progress, inputs: Inputs) -> Turns:
    """Return the turns whose phases can be compared, or refuse if they are too few."""
    if _ambiguous(progress, inputs):
        turns = turns[max(turns.stretches(), key=lambda rows: int(turns.count[rows].sum()))]
    if len(turns) < FEWEST_TURNS:
        turned = int(turns.count.sum())
        raise NoTacho(f"Only {turned} whole turns were seen, too few for a reading. Record longer.")
    return turns


def tacho_report(turns: Turns, progress: Progress, inputs: Inputs) -> TachoReport | None:
    if (tacho := progress.tacho) is None:
        return None
    missed, false, dropouts = turns.repairs.sum(axis=0).tolist()
    level = inputs.settings.level
    return TachoReport(
        channel=inputs.names[tacho.index],
        index=tacho.index,
        edge="rising" if tacho.trigger.sign > 0 else "falling",
        level=tacho.level if level is None else level,
        pulses=int(turns.count.sum()) * inputs.settings.marks + len(turns.stretches()) - missed,
        missed=missed,
        false=false,
        dropouts=dropouts - int(turns.repairs[0, 2] > 0),
    )


def chain_notices(turns: Turns, progress: Progress, inputs: Inputs) -> Iterator[Notice]:
    """Yield what is wrong with the signals themselves, whatever is then made of them."""
    yield from progress.reference.notices if progress.reference else ()
    report = tacho_report(turns, progress, inputs)
    if report and (report.missed or report.false or report.dropouts):
        counts = {"missed pulses filled in": report.missed, "false pulses ignored": report.false}
        counts["breaks in the rhythm left out"] = report.dropouts
        repairs = ", ".join(f"{what}: {count}" for what, count in counts.items() if count)
        yield Notice(
            "tacho-repaired",
            f"The tacho on channel {report.channel} needed repair over {report.pulses} pulses "
            f"({repairs}). Check the probe's aim and distance, and the tape.",
        )
    if gaps := int(turns.gaps[1:].sum()):
        yield Notice(
            "gap",
            f"Samples were lost {'once' if gaps == 1 else f'{gaps} times'}, and the turns there "
            "were left out. If it keeps happening, close other programs or lower the sample rate.",
        )
    shares = turns.clipped.sum(axis=0) / turns.length.sum()
    for index, share in zip(progress.channels(inputs), shares.tolist(), strict=True):
        if share > CLIPPED_SHARE:
            yield Notice(
                "clipping",
                f"Channel {inputs.names[index]} is clipped in {100 * share:.2g} % of its samples, "
                "so it may read too low. Turn the gain down and measure again.",
            )
    if progress.twins:
        yield Notice(
            "identical-channels",
            f"Channels {inputs.listed(progress.twins)} carry the very same signal, as from a mono "
            "input. Use a stereo line input, and check the wiring.",
        )
    if report and _ambiguous(progress, inputs):
        marks, order = inputs.settings.marks, inputs.settings.order
        cause = f"With {marks} marks a turn" if marks > 1 else f"At order {order:g}"
        yield Notice(
            "phase-ambiguous",
            f"{cause}, the phase is known only up to steps of {360 * order / marks % 360:.4g}° and "
            "may differ so from run to run. To balance, use one mark a turn and order 1.",
        )


def _channel_notices(
    channel: ChannelReading, mean: Average, order: float, *, speed_varies: bool
) -> Iterator[Notice]:
    name, line = channel.channel, f"{order:g}×"
    if channel.overall == 0:
        yield Notice(
            "weak-signal", f"Channel {name} is silent. Check the sensor's cable and power."
        )
        return
    moved = mean.slow_beat or mean.drift > UNSTEADY_VECTOR * channel.amplitude
    unsure = mean.radius >= WEAK * channel.amplitude
    if (moved or (unsure and mean.clear)) and not speed_varies:
        yield Notice(
            "unsteady",
            f"The {line} on channel {name} moved during the capture. Let the machine settle, look "
            "for something loose or a neighbour at nearly the same speed, and record longer.",
        )
    share = channel.amplitude / math.sqrt(2) / channel.overall
    if unsure and not mean.clear:
        yield Notice(
            "weak-signal",
            f"The {line} on channel {name} is lost in noise. Unless the rotor is already well "
            "balanced, check the sensor's mounting and gain, or record longer.",
        )
    if order == 1 and share < SMALL_SHARE and not (mean.clear and speed_varies):
        yield Notice(
            "not-unbalance",
            f"The 1× is only {100 * share:.0f} % of the overall vibration on channel {name}, so "
            "balancing will hardly lower the total. The rest has another cause.",
        )


def _speeds(turns: Turns, inputs: Inputs) -> Floats:
    """Return the rpm at each row, timed over enough rows around it to be smooth."""
    reach = min(int(SPEED_SAMPLES / middle(turns.length)), (len(turns) - 1) // 2) + 1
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
    if off.max() < 2 * PLATEAU or turns.count[near].sum() < 0.45 * turns.count.sum():
        return turns
    settled = np.flatnonzero(off <= max(2 * middle(off[near]), 0.002))
    near[: settled[0]] = near[settled[-1] + 1 :] = False
    return turns[near] if np.count_nonzero(near) >= FEWEST_TURNS else turns
