"""What the reference did during a measurement, and what is doubtful about it."""

from collections.abc import Iterator

from dsp.errors import Notice
from dsp.inputs import Inputs
from dsp.meter.pipeline import Progress
from dsp.orders.turn_record import Turns
from dsp.results import TachoReport
from dsp.tacho.choice import ruled_out


def phase_is_ambiguous(progress: Progress, inputs: Inputs) -> bool:
    """Tell whether the phase depends on which pulse the count began with."""
    settings = inputs.settings
    return bool(settings.order / (settings.marks if progress.tacho else 1) % 1)


def tacho_rejections(progress: Progress, inputs: Inputs) -> dict[str, str]:
    """Return why each channel, by name, was not taken as the tacho."""
    found = progress.tacho.rejections if progress.tacho else progress.rejections
    reasons = {**ruled_out(inputs), **found}
    return {inputs.names[index]: reasons[index].value for index in sorted(reasons)}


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


def tacho_notices(turns: Turns, progress: Progress, inputs: Inputs) -> Iterator[Notice]:
    """Yield what is wrong with the reference."""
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
