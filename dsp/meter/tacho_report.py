"""What the reference did during a measurement, and what is doubtful about it."""

import math
from collections.abc import Iterator

from dsp.errors import Notice
from dsp.inputs import Inputs
from dsp.meter.dropouts import Dropout
from dsp.meter.pipeline import Progress
from dsp.meter.pulse_rate import pulse_rate_notices
from dsp.orders.turn_record import Turns
from dsp.results import TachoReport
from dsp.tacho.choice import ruled_out


def phase_is_ambiguous(progress: Progress, inputs: Inputs) -> bool:
    """Tell whether the phase depends on which pulse the count began with."""
    # Where one pulse spans several turns, the count may begin at any of them.
    return bool(inputs.settings.order / math.ceil(progress.marks_a_turn(inputs)) % 1)


def tacho_rejections(progress: Progress, inputs: Inputs) -> dict[str, str]:
    """Return why each channel, by name, was not taken as the tacho."""
    found = progress.tacho.rejections if progress.tacho else progress.rejections
    reasons = {**ruled_out(inputs), **found}
    return {inputs.names[index]: reasons[index].value for index in sorted(reasons)}


def tacho_report(turns: Turns, progress: Progress, inputs: Inputs) -> TachoReport | None:
    if (tacho := progress.tacho) is None or tacho.lock is None:
        return None
    missed, false, dropouts = turns.repairs.sum(axis=0).tolist()
    level, mark = inputs.settings.level, tacho.lock.pattern.mark
    passes = round(int(turns.count.sum()) * progress.marks_a_turn(inputs))
    return TachoReport(
        channel=inputs.names[tacho.index],
        index=tacho.index,
        edge=mark.edge,
        level=tacho.level if level is None else level,
        pulses=passes + len(turns.stretches()) - missed,
        missed=missed,
        false=false,
        dropouts=dropouts - int(turns.repairs[0, 2] > 0),
        mark=mark,
    )


def tacho_notices(turns: Turns, progress: Progress, inputs: Inputs) -> Iterator[Notice]:
    """Yield what is wrong with the reference."""
    yield from progress.reference.notices if progress.reference else ()
    report = tacho_report(turns, progress, inputs)
    if report and (dropouts := progress.dropouts.while_running(turns)):
        when = ", and ".join(_when(dropout, inputs.rate_hz) for dropout in dropouts)
        yield Notice(
            "tacho-dropout",
            f"The tacho on channel {report.channel} gave no usable pulses {when}, though the "
            "vibration shows that the rotor turned. Only the turns with pulses were read. Look for "
            "a loose wire, a probe that has moved, or tape that has come off, and measure again.",
        )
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
        yield identical_notice(inputs.listed(progress.twins))
    if progress.tacho and progress.tacho.lock:
        pattern = progress.tacho.lock.pattern
        yield from pulse_rate_notices(turns, pattern, inputs)
        if phase_is_ambiguous(progress, inputs):
            yield Notice("phase-ambiguous", _in_steps(progress, inputs))
        elif pattern.ambiguous:
            yield Notice(
                "phase-ambiguous",
                f"The tacho shows {pattern.mark.pulses} pulses a turn, and more than one could be "
                "the mark of the first run. Stop the machine, cover or dull the other reflections, "
                "leave the tape as it is, and measure again.",
            )


def _when(dropout: Dropout, rate_hz: float) -> str:
    length = f"{(dropout.stop - dropout.start) / rate_hz:.1f} s"
    if not dropout.has_turns_after:
        return f"for the last {length}"
    if not dropout.has_turns_before:
        return f"for the first {length}"
    return f"for {length} after the first {dropout.start / rate_hz:.1f} s"


def identical_notice(names: str) -> Notice:
    return Notice(
        "identical-channels",
        f"Channels {names} carry the same signal, as from a mono input. Use a stereo line input, "
        "and check the wiring.",
    )


def _in_steps(progress: Progress, inputs: Inputs) -> str:
    marks, order = math.ceil(progress.marks_a_turn(inputs)), inputs.settings.order
    cause = f"With {marks} like marks a turn" if marks > 1 else f"At order {order:g}"
    cure = "use one mark a turn, or make one wider than the rest" if marks > 1 else "use order 1"
    return (
        f"{cause}, the phase is known only up to steps of {360 * order / marks % 360:.4g}° and "
        f"may differ so from run to run. To balance, {cure}."
    )
