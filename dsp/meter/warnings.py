"""What should be said about a measurement besides its numbers."""

import math
from collections.abc import Iterator

from dsp.errors import Notice
from dsp.inputs import Inputs
from dsp.meter.pipeline import Progress
from dsp.orders.average import Average
from dsp.orders.turn_record import Turns
from dsp.results import ChannelReading, TachoReport

WEAK = 0.25  # uncertainty over amplitude: the phase is then unsure by 15°
SMALL_SHARE = 0.3  # of the overall RMS: removing it all would lower the level by under 5 %
CLIPPED_SHARE = 1e-4  # of the samples; a lone click does not move the average


def phase_is_ambiguous(progress: Progress, inputs: Inputs) -> bool:
    """Tell whether the phase depends on which pulse the count began with."""
    settings = inputs.settings
    return bool(settings.order / (settings.marks if progress.tacho else 1) % 1)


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
    if gaps := progress.all_gaps:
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
    if report and phase_is_ambiguous(progress, inputs):
        marks, order = inputs.settings.marks, inputs.settings.order
        cause = f"With {marks} marks a turn" if marks > 1 else f"At order {order:g}"
        yield Notice(
            "phase-ambiguous",
            f"{cause}, the phase is known only up to steps of {360 * order / marks % 360:.4g}° and "
            "may differ so from run to run. To balance, use one mark a turn and order 1.",
        )


def channel_notices(
    channel: ChannelReading,
    mean: Average,
    order: float,
    steady_within: float,
    *,
    speed_varies: bool,
) -> Iterator[Notice]:
    name, line = channel.channel, f"{order:g}×"
    if channel.overall == 0:
        yield Notice(
            "weak-signal", f"Channel {name} is silent. Check the sensor's cable and power."
        )
        return
    moved = mean.slow_beat or mean.drift > steady_within * channel.amplitude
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
