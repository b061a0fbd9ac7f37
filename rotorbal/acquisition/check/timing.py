"""Verdicts on time: the tacho, lost samples, and the rate by the computer's clock."""

import statistics
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from daq.recording import RATE_TOLERANCE
from dsp.rig.envelope import all_stuck
from dsp.rig.rhythm import Breaks, breaks_in
from rotorbal.acquisition.check.evidence import Evidence
from rotorbal.acquisition.check.findings import Figure, Finding, fault, good, unknown
from rotorbal.acquisition.check.listening import SHORTEST_TIMED_S, Listener
from rotorbal.acquisition.check.signals import hears_the_rotor
from rotorbal.messages import Message
from rotorbal.notices import Notice

TACHO_CODES = (
    "tacho-repaired", "tacho-guessed", "tacho-overrun", "pulses-per-turn", "phase-ambiguous",
    "speed-guessed", "speed-mismatch", "tacho-dropout",
)  # fmt: skip
LOSS_CODES = ("gap", "truncated")

LOSS_CURE = (
    "Close other programs, plug the device straight into the computer with a short cable, or "
    "lower the sample rate."
)


@dataclass(frozen=True)
class Rhythm:
    """What the tacho's repairs point to: how many unmarked `losses`, and if to nothing else."""

    losses: int = 0
    only_losses: bool = False

    @classmethod
    def of(cls, seen: Evidence) -> "Rhythm":
        report = seen.reading.tacho if seen.reading else None
        if not (report and seen.warned("tacho-repaired")):
            return cls()
        breaks = breaks_in(seen.samples[:, seen.column(report.channel)])
        if report.dropouts and (breaks == Breaks(0, 0) or _is_filled_in(seen, report.channel)):
            return cls(report.dropouts, only_losses=True)
        # A loss of whole turns, or nearly, keeps the beat. A bad tacho's faults mostly do.
        if breaks.shifted <= breaks.on_beat / 2:
            return cls()
        return cls(breaks.shifted, only_losses=not breaks.on_beat)


def _is_filled_in(seen: Evidence, tacho: str) -> bool:
    return all_stuck(seen.envelope, [*seen.sensors, seen.column(tacho)])


def tacho(
    seen: Evidence, rhythm: Rhythm, explained: Collection[str], *, wanted: bool, rate_known: bool
) -> Finding:
    """`explained` holds the codes of warnings that another item has found the cause of."""
    faults = [warning for warning in seen.warned(*TACHO_CODES) if warning.code not in explained]
    if rhythm.only_losses:
        faults = [warning for warning in faults if warning.code != "tacho-repaired"]
    if seen.refusal and wanted:
        return fault("tacho", [Notice("no-tacho", seen.refusal), *faults])
    if not seen.reading:
        return fault("tacho", [Notice("no-speed", seen.refusal), *faults])
    rpm, report = seen.reading.rpm, seen.reading.tacho
    figures: dict[str, Figure] = {"rpm": rpm if rate_known else None}
    if report:
        figures |= {"pulses": report.pulses, "missed": report.missed, "false": report.false}
        figures["samples_per_turn"] = 60 * seen.source.rate_hz / rpm
    if faults:
        return fault("tacho", faults, **figures)
    if seen.warned(*TACHO_CODES):
        cause = "the lost samples" if rhythm.only_losses else "a wrong rate"
        text = f"What is odd about it may all come from {cause}. Check again once that is mended."
        return unknown("tacho", text, **figures)
    speed = f" The speed is {rpm:.0f} rpm: see that the nameplate agrees." * rate_known
    if not report:
        text = Message(
            "None is used, so readings have no phase. To judge one, give its channel with "
            "{tacho}.{speed}",
            speed=speed,
        )
        return unknown("tacho", text, **figures)
    text_seen = f"Channel {report.channel} gave {report.pulses} pulses, none missed or false."
    if not any(map(hears_the_rotor, seen.reading.channels)):
        doubt = (
            f" But no sensor shakes in time with them: see that channel {report.channel} is the "
            "probe's and not a sensor's, and check again once the level is mended."
        )
        return unknown("tacho", text_seen + doubt, **figures)
    return good("tacho", text_seen + speed, **figures)


def lost_samples(seen: Evidence, rhythm: Rhythm) -> Finding:
    faults = [*(losses(seen.listener) or seen.warned("gap")), *seen.warned("truncated")]
    if rhythm.losses and not faults:
        message = (
            f"The tacho's rhythm breaks {_times(rhythm.losses)}. Unless the probe lost the tape "
            f"or the shaft stopped, samples went missing there. {LOSS_CURE}"
        )
        faults.append(Notice("gap", message))
    if not (faults or seen.source.marks_gaps):
        text = (
            "None shows, but this source has no clock or counter, so small losses would pass "
            "unseen. Log a time with each sample, or check a sound card live."
        )
        return unknown("lost_samples", text, **_loss_figures(seen.listener))
    return loss_finding(seen.listener, faults)


def losses(listener: Listener) -> list[Notice]:
    faults = [listener.failure] if listener.failure else []
    if listener.gaps:
        share = listener.lost_frames / (listener.frames + listener.lost_frames)
        lost = f"Samples were lost {_times(listener.gaps)}, {100 * share:.2g} % of them in all."
        faults.append(Notice("gap", f"{lost} {LOSS_CURE}"))
    return faults


def loss_finding(listener: Listener, faults: Sequence[Notice]) -> Finding:
    if faults:
        return fault("lost_samples", faults, **_loss_figures(listener))
    return good("lost_samples", f"None among {listener.frames}.", **_loss_figures(listener))


def _loss_figures(listener: Listener) -> dict[str, Figure]:
    return {"frames": listener.frames, "gaps": listener.gaps, "lost_frames": listener.lost_frames}


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def rate_by_clock(listener: Listener) -> Finding:
    rate_hz, rates_hz = listener.source.rate_hz, listener.rates_hz
    if not rates_hz:
        return unknown("rate", f"Timing it takes {SHORTEST_TIMED_S:g} s or more. Check for longer.")
    if listener.lost_frames > RATE_TOLERANCE / 2 * listener.frames:
        text = (
            "Lost samples, or a slow clock that looks like them, spoil the count. Mend that first."
        )
        return unknown("rate", text)
    true_hz = statistics.median(rates_hz)
    error = true_hz / rate_hz - 1
    if abs(error) <= RATE_TOLERANCE:
        text = (
            f"{rate_hz:.6g} Hz, within {max(0.1, 100 * abs(error)):.1f} % by the computer's clock."
        )
        return good("rate", text, true_rate_hz=true_hz)
    if max(rates_hz) - min(rates_hz) > abs(true_hz - rate_hz) / 2:
        text = "The samples arrive too unevenly to time. Close other programs, and check again."
        return unknown("rate", text)
    message = Message(
        "By the computer's clock {true_hz:.0f} samples a second arrive, not {hz:.6g}, so speeds "
        "read {percent:.0f} % too {way}. Balancing still works. For a sound card, give its own "
        "rate with {rate_hz}; for a board, check its sketch's clock, and that no line is lost.",
        true_hz=true_hz,
        hz=rate_hz,
        percent=100 * abs(rate_hz / true_hz - 1),
        way="low" if error > 0 else "high",
    )
    return fault("rate", [Notice("rate-mismatch", message)], true_rate_hz=true_hz)
