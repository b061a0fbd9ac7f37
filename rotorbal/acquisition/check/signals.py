"""Verdicts on the sensors' signals: level, clipping, separate inputs, crosstalk and hum."""

from collections.abc import Iterator, Sequence

import numpy as np

from daq.source import Block, Channel, Samples
from dsp.meter.warnings import CLIPPED_SHARE, clipping_notices, silent_notice
from dsp.orders.composition import UNSTEADY_SPEED
from dsp.results import ChannelReading
from dsp.rig.crosstalk import Leak, tacho_leak
from dsp.rig.envelope import first_dropout
from dsp.rig.hum import MainsLine, mains_lines
from dsp.signal.clipping import FEWEST_LEVELS, clipped_samples
from dsp.signal.noisy_flats import noisy_flat_share
from rotorbal.acquisition.check.evidence import Evidence
from rotorbal.acquisition.check.findings import Figure, Finding, fault, good, unknown
from rotorbal.acquisition.live_status import Level, LevelMeter
from rotorbal.notices import Coded, Notice
from rotorbal.text.figures import amount

# Of the range. The hundredth that a job must resolve is then under one step of 16 bits.
TOO_QUIET_SHARE = 0.002
# A trial weight may double the vibration.
ROOMY_SHARE = 0.5
# Times the swing of all but the very highest samples: a peak beyond it is a click.
CLICK = 1.5
# Of the 1×: a fifth of what is left once a job has taken off nine tenths.
HARMFUL_LEAK = 0.02
# A leak that may be this large, for all that can be told, is not passed.
POSSIBLE_LEAK = 0.05
# Standard errors: to be sure that a leak is harmful, and to bound one.
SURE, BOUND = 5, 2.5
# Times its uncertainty: noise alone makes so large a 1× in one reading of a thousand.
PRESENT = 1.5
# Of the 1×, by harmonic of the mains: it would be the largest line on the balanced rotor. Motors
# really do shake at twice the mains, so that must outdo the 1× itself.
HARMFUL_HUM = {1: 0.2, 2: 1.0, 3: 0.2}
# With the machine off, hum is held against a 1× of this share of the range: a low, usable level.
USUAL_1X = 0.05
SMALL_1X = f"a small 1× ({100 * USUAL_1X:g} % of the range)"

SIGNAL_CODES = ("weak-signal", "automatic-gain", "clipping", "identical-channels")
RUN_IT = "Check again with the machine running."
FOAM = (
    "Lay the sensor on foam, off the running machine and still connected, and measure: what is "
    "left of the 1× is crosstalk, and should be under a fiftieth."
)


def level(seen: Evidence) -> Finding:
    levels = _levels(seen)
    weak = seen.warned("weak-signal")
    is_heard = seen.reading and all(map(hears_the_rotor, seen.reading.channels))
    faults: list[Coded] = [*seen.warned("automatic-gain"), *([] if is_heard else weak)]
    for column, one in zip(seen.sensors, levels, strict=True):
        faults += _level_faults(one, seen.samples[:, column], turning=bool(seen.vector(column)))
        faults += _dropouts(seen, column, one)
    figures: dict[str, Figure] = {
        "peak": [one.peak for one in levels],
        "share_of_range": [one.share for one in levels],
    }
    if faults:
        return fault("level", faults, **figures)
    peaks = "; ".join(
        f"channel {one.channel}: ±{amount(one.peak, one.unit, 2)}"
        if one.share is None
        else f"channel {one.channel}: {percent(one.share)} of the range"
        for one in levels
    )
    if not seen.reading:
        return unknown("level", f"Peaks on {peaks}, but no rotor is seen. {RUN_IT}", **figures)
    if weak:
        text = (
            f"Peaks on {peaks}. The 1× is there but barely above the noise, as on a balanced "
            "rotor. Check again with a trial weight on."
        )
        return unknown("level", text, **figures)
    advice = ""
    if any(one.share and one.share > ROOMY_SHARE for one in levels):
        advice = " A trial weight may double that, so under half is safer."
    elif any(one.share is None for one in levels):
        advice = " The source does not state its range: see that it holds twice that."
    return good("level", f"The 1× is clear of the noise. Peaks on {peaks}.{advice}", **figures)


def hears_the_rotor(vector: ChannelReading) -> bool:
    return vector.amplitude > PRESENT * vector.uncertainty


def _levels(seen: Evidence) -> list[Level]:
    """A lone click is left out, as it is for clipping."""
    meter = LevelMeter(seen.source)
    low, high = np.quantile(seen.samples, [CLIPPED_SHARE, 1 - CLIPPED_SHARE], axis=0)
    peaks = np.concatenate([[low, high], seen.envelope.low, seen.envelope.high])
    is_click = np.abs(peaks - (high + low) / 2) > CLICK * (high - low) / 2
    meter.feed(Block(0, np.where(is_click, high, peaks)))
    levels = meter.take()
    return [levels[column] for column in seen.sensors]


def _level_faults(one: Level, signal: Samples, *, turning: bool) -> Iterator[Coded]:
    if not np.ptp(signal):
        yield silent_notice(one.channel)
    elif one.too_loud:
        yield Notice(
            "too-loud",
            f"The peaks on channel {one.channel} reach {percent(one.share or 0)} of its range, "
            "which leaves no room for a trial weight. Turn the gain down, or choose a wider range "
            "for the sensor, until they stay under half.",
        )
    elif turning and (size := _too_small(one, signal)):
        yield Notice(
            "too-quiet",
            f"The signal on channel {one.channel} spans only {size}, too little to follow the "
            "vibration as it falls. Turn the gain up, or choose a narrower range for the sensor, "
            "and check its power and its mounting.",
        )


def _dropouts(seen: Evidence, column: int, one: Level) -> Iterator[Notice]:
    reading, vector, rate_hz = seen.reading, seen.vector(column), seen.source.rate_hz
    if not (reading and vector and vector.overall) or _too_small(one, seen.samples[:, column]):
        return
    if np.ptp(reading.rpm_range) > UNSTEADY_SPEED * reading.rpm:
        return  # the vibration comes and goes with the speed, which has its own warning
    frame = first_dropout(
        seen.envelope,
        column,
        60 * rate_hz / reading.rpm,
        vector.amplitude,
        tacho=seen.column(reading.tacho.channel) if reading.tacho else None,
        clips=bool(seen.warned("clipping")),
    )
    if frame is not None:
        yield Notice(
            "sensor-dropout",
            f"The signal on channel {one.channel} drops out, sticks or jumps, first after about "
            f"{frame / rate_hz:.1f} s. Stop the machine, see that the sensor is still firmly on, "
            "and look for a loose wire, plug or solder joint. Tie its cable down.",
        )


def _too_small(one: Level, signal: Samples) -> str:
    if one.share is not None and one.share < TOO_QUIET_SHARE:
        return f"{percent(one.share)} of its range"
    steps = len(np.unique(signal))
    # Samples that are locked to the speed repeat a few values too, but far apart.
    is_coarse = steps < FEWEST_LEVELS and np.mean(np.diff(signal) == 0) > 1 / FEWEST_LEVELS
    return f"{steps} steps of the converter" if is_coarse else ""


def clipping(seen: Evidence) -> Finding:
    faults: list[Coded] = [*seen.warned("clipping")]
    if not seen.reading:
        for column in seen.sensors:
            faults += clipped(seen.samples[:, column], seen.source.channels[column])
    if faults:
        return fault("clipping", faults)
    if not (seen.reading and any(map(hears_the_rotor, seen.reading.channels))):
        return unknown(
            "clipping", "No sensor clips, but none shows a 1×. Check again once one does."
        )
    return good("clipping", "No sensor's signal is at its limit, or has flat tops.")


def clipped(signal: Samples, channel: Channel) -> list[Coded]:
    share = len(clipped_samples(signal, channel.limits)) / len(signal) or noisy_flat_share(signal)
    return [*clipping_notices(channel.name, share)]


def mono(seen: Evidence) -> Finding:
    channels = seen.source.channels
    if copies := seen.warned("identical-channels"):
        return fault("mono", copies[:1])
    if len(channels) == 1 and seen.refusal and channels[0].unit == "FS":
        return fault("mono", [one_input()])
    if len(channels) == 1:
        return unknown("mono", "There is one channel. Record all the inputs to compare them.")
    if np.count_nonzero(np.ptp(seen.samples, axis=0)) <= 1:
        text = (
            "No two channels have a signal to compare, as with a mono plug. Check again once the "
            "silent one is mended."
        )
        return unknown("mono", text)
    if not seen.reading:
        return unknown("mono", f"No rotor is seen, and each input has noise of its own. {RUN_IT}")
    return good("mono", "No channel is a copy of another.")


def one_input() -> Notice:
    return Notice(
        "mono-input",
        "The sound input has one channel, and a sensor and a tacho need two. Use a stereo line "
        "input, set to two channels in the sound settings and in the recorder.",
    )


def crosstalk(seen: Evidence) -> Finding:
    reading = seen.reading
    if not (reading and reading.tacho):
        text = "It is found by the tacho's pulses, and there are none. Check again with a tacho."
        return unknown("crosstalk", text)
    if seen.warned("identical-channels"):
        return unknown("crosstalk", "The channels are copies. Check again with separate inputs.")
    pulses = seen.samples[:, seen.column(reading.tacho.channel)]
    period = 60 * seen.source.rate_hz / reading.rpm
    shares: list[Leak | None] = []
    faults = []
    for column, vector in zip(seen.sensors, reading.channels, strict=True):
        leak = tacho_leak(seen.samples[:, column], pulses, period) if vector.overall else None
        size = max(vector.amplitude, vector.uncertainty)
        shares.append(share := leak and Leak(leak.amplitude / size, leak.error / size))
        if share and share.amplitude - SURE * share.error > HARMFUL_LEAK:
            faults.append(_leaks(vector.channel, share.amplitude))
    figures: dict[str, Figure] = {
        "share_of_1x": [share.amplitude if share else None for share in shares],
        "standard_error": [share.error if share else None for share in shares],
    }
    if faults:
        return fault("crosstalk", faults, **figures)
    bound = max(share.amplitude + BOUND * share.error if share else np.inf for share in shares)
    if bound > POSSIBLE_LEAK:
        why = "The record is too short or noisy, or the pulses too blunt, to rule it out."
        if likely := [s.amplitude for s in shares if s and s.amplitude > BOUND * s.error]:
            why = f"There may be a leak of about {percent(max(likely))} of the 1×."
        return unknown("crosstalk", f"{why} {FOAM}", **figures)
    text = f"The tacho's leak into the sensors is under {percent(bound)} of the 1×."
    return good("crosstalk", text, **figures)


def _leaks(name: str, share: float) -> Notice:
    return Notice(
        "crosstalk",
        f"The tacho's pulses leak into channel {name}, and make a false 1× of about "
        f"{percent(share)} of its reading. That passes for unbalance and never averages out. Make "
        "the pulse smaller, with a divider at the probe, and give the tacho a shielded cable and "
        "a ground wire of its own, away from the sensor's.",
    )


def hum(seen: Evidence) -> Finding:
    reading = seen.reading
    shaft_hz = (reading.rpm_range[0] / 60, reading.rpm_range[1] / 60) if reading else None
    channels = []
    for column in seen.sensors:
        channel, vector = seen.source.channels[column], seen.vector(column)
        half_range = (channel.limits[1] - channel.limits[0]) / 2 if channel.limits else 0.0
        size = max(vector.amplitude, vector.uncertainty) if vector else USUAL_1X * half_range
        lines = mains_lines(seen.samples[:, column], seen.source.rate_hz, shaft_hz)
        channels.append((channel.name, lines, size if np.ptp(seen.samples[:, column]) else 0.0))
    return hum_finding(channels, "the 1×" if reading else SMALL_1X)


def hum_finding(channels: Sequence[tuple[str, list[MainsLine], float]], against: str) -> Finding:
    """Each channel comes as its name, its lines, and the amplitude to hold them `against`."""
    judged = [(name, line, line.amplitude / size) for name, lines, size in channels if size
              for line in lines]  # fmt: skip
    high = [one for one in judged if one[2] > HARMFUL_HUM[one[1].order]]
    worst = {
        name: _hums(name, line.hz, share, against)
        for name, line, share in sorted(high, key=lambda one: one[2])
        if line.is_hum
    }
    heard = max((one for one in judged if one[1].is_hum), key=lambda one: one[2], default=None)
    figures: dict[str, Figure] = {"hz": heard and heard[1].hz, "share_of_1x": heard and heard[2]}
    if worst:
        return fault("hum", worst.values(), **figures)
    if high:
        text = (
            f"Hum at {high[0][1].hz:g} Hz cannot be told from the machine's own vibration there. "
            "Check at another speed, or for longer, or with the machine off."
        )
        return unknown("hum", text, **figures)
    if not all(lines and size for _, lines, size in channels):
        text = "There is no 1× to hold it against, or too short a record. Check for longer"
        return unknown("hum", f"{text}, with the machine running.", **figures)
    if heard:
        text = f"Hum at {heard[1].hz:g} Hz is {percent(heard[2])} of {against}, and averages out."
        return good("hum", text, **figures)
    return good("hum", "No line stands out at 50 or 60 Hz, or their harmonics.", **figures)


def _hums(name: str, hz: float, share: float, against: str) -> Notice:
    return Notice(
        "hum",
        f"Channel {name} has mains hum at {hz:g} Hz, {percent(share)} of {against}. It slows each "
        f"reading, and spoils one near {60 * hz:.0f} rpm. Run the laptop on its battery, use "
        "shielded cable away from the motor's, and insulate the sensor from the frame. If it "
        "goes when the sensor is held just off the machine, it is the motor's own shaking.",
    )


def percent(share: float) -> str:
    """Return a share to two figures, and never in powers of ten.

    >>> percent(0.0234), percent(3.456), percent(1e-9)
    ('2.3 %', '346 %', '0.01 %')
    """
    return f"{100 * share:.0f} %" if share >= 0.1 else f"{max(100 * share, 0.01):.2g} %"
