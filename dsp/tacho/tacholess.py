"""The shaft's speed from the vibration alone: find the 1× line and follow its own phase."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dsp.errors import NoTacho, Notice
from dsp.inputs import Inputs, Window
from dsp.results import Complexes, Floats
from dsp.signal.decimation import decimate, step_for
from dsp.signal.median import median
from dsp.signal.spectrum import quick_length
from dsp.tacho.choice import MAINS_DRIFT, MAINS_HZ
from dsp.tacho.edges import Sampling
from dsp.tacho.shaft_angle import Stretch

FEWEST_CYCLES = 6
SPEED_RANGE_HZ = (0.9, 4200.0)  # 60 to 240,000 rpm, with a margin
HINT_RANGE = 0.2  # a nameplate speed is this near the true one
STANDS_OUT = 40  # times the median power around it: noise does that in one line of 10⁸ or fewer
RIVAL = 0.3  # of the chosen line's velocity: another line this strong could be the shaft
SUBHARMONIC = 0.1  # of its amplitude: a line this strong at a half, third... is the shaft
BANDS = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.3)  # half-widths tried, as shares of the speed
EVEN = 0.15  # a band whose envelope varies more holds a second tone, or only part of this one
LOSS = 0.002  # of the amplitude: what a narrower, quieter band may cost
FADE = 0.25  # of a window, half at either end, so that louder lines do not leak into the band
PRESENT = 0.25  # of the usual envelope: below that the machine has stopped


@dataclass(frozen=True)
class Line:
    """The hold on a line of channel `index`, last seen at `frequency` cycles per sample."""

    index: int
    frequency: float
    notices: tuple[Notice, ...] = ()

    @classmethod
    def find(cls, window: Window, inputs: Inputs) -> "Line":
        hint, rate_hz = inputs.settings.rpm_hint, inputs.rate_hz
        low, high = SPEED_RANGE_HZ
        if hint is not None:
            low, high = hint / 60 * (1 - HINT_RANGE), hint / 60 * (1 + HINT_RANGE)
        found = {
            index: peaks
            for index in inputs.vibration(None)
            if (peaks := _peaks(window.samples[index], low / rate_hz, high / rate_hz))
        }
        if not found:
            where = "" if hint is None else f" near {hint:g} rpm"
            raise NoTacho(
                f"No steady vibration stands out{where}, so the speed cannot be told without a "
                "tacho. Check the sensor and any rpm hint, and record longer at a steady speed."
            )
        index = max(found, key=lambda i: max(peak.clearance for peak in found[i]))
        chosen, rival = _shaft_line(found[index], rate_hz, hint)
        line = cls(index, chosen.frequency)
        if (
            rival
            and rival is not chosen
            and _on_the_way(rival, chosen, line.follow(window, inputs)[1])
        ):
            rival = None
        if rival is None:
            return line
        rpm, other = (60 * rate_hz * peak.frequency for peak in (chosen, rival))
        doubt = "it may be mains hum" if rival is chosen else f"it could also be {other:.0f} rpm"
        message = (
            f"Without a tacho the speed was taken to be {rpm:.0f} rpm, but {doubt}. "
            "Check it, and give the speed as an rpm hint."
        )
        return cls(index, chosen.frequency, (Notice("speed-guessed", message),))

    def follow(self, window: Window, inputs: Inputs) -> tuple["Line", list[Stretch]]:
        signal = window.samples[self.index]
        peaks = _peaks(signal, 0.7 * self.frequency, 1.4 * self.frequency)
        if not peaks:
            return self, []
        centre = _nearest(peaks, self.frequency).frequency
        step = step_for(2 * centre)
        slow = decimate(signal, 0, step, len(signal) // step).astype(float)
        wave, present = _isolated(slow - slow.mean(), centre * step)
        cycles = np.maximum.accumulate(np.unwrap(np.angle(wave)) / (2 * np.pi))
        bounds = np.flatnonzero(np.diff(present, prepend=False, append=False))
        runs = []
        for first, last in zip(bounds[::2], bounds[1::2], strict=True):
            whole = np.arange(np.ceil(cycles[first]), cycles[last - 1])
            marks = step * np.interp(whole, cycles[first:last], np.arange(first, last))
            if len(marks) >= FEWEST_CYCLES - 2 and np.diff(marks).min() > 2:
                runs.append(Stretch(marks + window.start, marks[:0], marks[:0], Sampling()))
        return replace(self, frequency=centre), runs


@dataclass(frozen=True)
class _Peak:
    frequency: float
    amplitude: float
    clearance: float


def _on_the_way(rival: _Peak, chosen: _Peak, runs: list[Stretch]) -> bool:
    """A line that wanders leaves peaks all along its way, as do its weaker harmonics."""
    if not runs:
        return False
    pace = np.concatenate([1 / np.diff(run.marks) for run in runs])
    orders = range(1, 2 if rival.amplitude > chosen.amplitude else 9)
    margin = max(0.01 * pace.mean(), float(np.ptp(pace)))
    return any(pace.min() - margin < rival.frequency / n < pace.max() + margin for n in orders)


def _peaks(signal: Floats, low: float, high: float) -> list[_Peak]:
    """Return the strongest lines between two frequencies that stand out from the noise."""
    step = step_for(min(1.5 * high, 0.34))
    count = quick_length(len(signal) // step)
    first = max(FEWEST_CYCLES, int(low * step * count))
    last = min(int(high * step * count) + 2, int(0.45 * count))
    if last - first < 2:
        return []
    slow = decimate(signal, 0, step, count).astype(float)
    power = np.abs(np.fft.rfft((slow - slow.mean()) * np.hanning(count))) ** 2
    inside = power[first:last]
    tops = first + np.flatnonzero(
        (inside > power[first - 1 : last - 1]) & (inside >= power[first + 1 : last + 1])
    )
    peaks: list[_Peak] = []
    for top in tops[np.argsort(-power[tops])[:40]].tolist():
        # Each side is taken apart, so that the slope of coloured noise is not seen as a peak.
        reach = max(24, top // 2)
        sides = (power[max(top - reach, 1) : top], power[top + 1 : top + reach])
        floor = max(*(median(side) for side in sides), 1e-9 * float(power.max()))
        before, at, after = np.log(power[top - 1 : top + 2] + 1e-300)
        frequency = (top + 0.5 * (before - after) / (before - 2 * at + after)) / (count * step)
        if power[top] > STANDS_OUT * floor:
            amplitude = np.sqrt(power[top - 1 : top + 2].sum())
            peaks.append(_Peak(float(frequency), float(amplitude), float(power[top] / floor)))
    return peaks


def _nearest(peaks: list[_Peak], frequency: float) -> _Peak:
    """Return the line nearest a frequency, leaving aside those too small to matter."""
    strongest = max(peak.amplitude for peak in peaks)
    worthy = (peak for peak in peaks if peak.amplitude >= 0.2 * strongest)
    return min(worthy, key=lambda peak: abs(peak.frequency - frequency))


def _shaft_line(
    peaks: list[_Peak], rate_hz: float, hint: float | None
) -> tuple[_Peak, _Peak | None]:
    """Return the line most likely to be the shaft's, and another that might be instead."""
    if hint is not None:
        return _nearest(peaks, hint / 60 / rate_hz), None

    def velocity(peak: _Peak) -> float:
        return peak.amplitude / peak.frequency

    def hum(peak: _Peak) -> bool:
        ratios = (peak.frequency * rate_hz / mains_hz for mains_hz in MAINS_HZ)
        return any(0.5 < r < 3.5 and abs(r / round(r) - 1) < MAINS_DRIFT for r in ratios)

    def multiple(peak: _Peak, of: _Peak) -> bool:
        ratio = peak.frequency / of.frequency
        return ratio > 0.5 and abs(ratio / round(ratio) - 1) < 0.02

    loudest = max(peak.amplitude for peak in peaks)
    peaks = [peak for peak in peaks if peak.amplitude >= 0.03 * loudest]
    first = max([peak for peak in peaks if not hum(peak)] or peaks, key=velocity)
    below = [
        peak
        for peak in peaks
        if 1.5 < first.frequency / peak.frequency < 8.5
        and multiple(first, peak)
        and peak.amplitude >= SUBHARMONIC * first.amplitude
    ]
    chosen = min(below, key=lambda peak: peak.frequency, default=first)
    rivals = [
        peak
        for peak in peaks
        if not multiple(peak, chosen) and velocity(peak) >= RIVAL * velocity(chosen)
    ]
    if below:
        return chosen, first
    return chosen, max(rivals, key=velocity, default=chosen if hum(chosen) else None)


def _isolated(signal: Floats, centre: float) -> tuple[Complexes, NDArray[np.bool_]]:
    """Return the line as an analytic signal, and where it is present.

    It is taken through the narrowest band that holds all of it.
    """
    count = len(signal)
    padded = 2 ** int(np.ceil(np.log2(1.5 * count)))
    place = np.linspace(-1, 1, count)
    fade = np.sin(np.pi / 2 * np.minimum((1 - np.abs(place)) / FADE, 1)) ** 2
    lines = np.fft.fft(signal * fade, padded)
    offset = np.abs(np.fft.fftfreq(padded) - centre)
    inner = np.flatnonzero(np.abs(place) < 1 - 1.4 * FADE)[:: count // 1000 + 1]
    trend = np.linalg.qr(np.vander(place[inner], 3))[0]
    tried = []
    for half in sorted({min(max(band * centre, 2 / count), 0.45 * centre) for band in BANDS}):
        passband = np.sin(np.pi / 2 * np.clip(2 - offset / half, 0, 1)) ** 2
        wave = np.fft.ifft(lines * passband)[:count]
        envelope = np.abs(wave) + 1e-300
        inside = envelope[inner]
        ripple = (inside - trend @ (trend.T @ inside)).std() / inside.mean()
        # Following the noise as well adds to what a band seems to hold; the ripple says how much.
        held = float(signal @ (np.sqrt(fade) * wave.real / envelope)) * max(1 - ripple**2, 0.5)
        tried.append((ripple, held, half, wave))
    even = [one for one in tried if one[0] <= max(EVEN, min(other[0] for other in tried))]
    most = max(held for _, held, _, _ in even)
    half, wave = next(
        (half, wave) for _, held, half, wave in even if held >= most - LOSS * abs(most)
    )
    absent = np.abs(wave) < PRESENT * fade * np.quantile(np.abs(wave), 0.9)
    # The band smears a start or a stop, so the turns next to one are left out too.
    smear, counted = int(0.7 / half), np.concatenate([[0], np.cumsum(absent)])
    frames = np.arange(count)
    clear = counted[np.minimum(frames + smear, count)] == counted[np.maximum(frames - smear, 0)]
    return wave, clear & (fade > 0.5)
