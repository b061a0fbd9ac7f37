"""A simulated rotor as a source of samples."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import count

import numpy as np

from daq.source import Block, Channel, Source
from sims.balls.motion import sampler
from sims.converter import Converter
from sims.dynamics import Phasors, Reals
from sims.errors import SimError, require_range
from sims.faults import Faults, pulse_ratio
from sims.interference import Interference
from sims.parts import FASTEST_RPM, LONGEST_S, SLOWEST_RPM, Ramp
from sims.rotor import TACHO_NAME, Rotor
from sims.shaft import Shaft
from sims.tacho import pulses
from sims.transient import Transient
from sims.truth import Truth, ideal_correction

USUAL_RATES_HZ = (8000.0, 16000.0, 48000.0, 96000.0, 192000.0)
USUAL_SAMPLES_PER_TURN = 200
# Below this a tacho pulse no longer fits into a turn with room to spare.
FEWEST_SAMPLES_PER_TURN = 8
USUAL_SECONDS, USUAL_TURNS = 8.0, 60
LIVE_BLOCKS_PER_S = 40
# Samples are always made in stretches of one length, so that no way of reading can change them.
STRETCH_S, LONGEST_STRETCH = 0.25, 16384
# A wait for a dropout that outlasts any capture, and still fits an integer.
NEVER_S = 1e3 * LONGEST_S
_SHAFT, _SCATTER, _INTERFERENCE, _CONVERTER, _DROPOUTS, _TACHO, _SWING = range(7)


class SimulatedRotor(Source):
    """The sensors' signals, then the tacho's, of a rotor with `weights` fitted.

    A weight is grams·exp(i·angle against rotation) at its plane's radius. `rpm` holds a steady
    speed in place of the rotor's own. `seed` changes the noise and the scatter, never the
    unbalance. `realtime` paces the blocks by the clock, without end unless `seconds` is given.
    """

    simulated = True

    def __init__(
        self,
        rotor: Rotor,
        *,
        weights: Mapping[str, complex] | None = None,
        seconds: float | None = None,
        rpm: float | None = None,
        rate_hz: float | None = None,
        seed: int = 0,
        realtime: bool = False,
    ) -> None:
        require_range("seed", seed, 0, 2.0**128)
        faults = rotor.faults
        if rotor.drums and (faults.scatter or faults.nonlinearity or faults.phase_swing_deg):
            raise SimError(
                "A rotor with balls cannot have scatter or nonlinearity, nor phase_swing_deg. "
                "Set them to 0."
            )
        if rpm is not None:
            require_range("rpm", rpm, SLOWEST_RPM, FASTEST_RPM)
        self.rotor, self.live, self._seed = rotor, realtime, seed
        self._weights = dict(weights or {})
        self._rpm = rpm or rotor.rpm
        self._running = rotor.fitted(self._weights)
        if rpm is not None:
            self._running = replace(self._running, ramp=Ramp(rpm, rpm, 1.0))
        self._shaft = Shaft.of(self._running, self._random(_SHAFT))
        self.rate_hz = _rate_hz(rate_hz, self._shaft.top_rpm, faults)

        if seconds is not None:
            require_range("seconds", seconds, 0.001, LONGEST_S)
        elif not realtime:
            steps_s = len(faults.speed_steps) * faults.speed_step_s
            steady_s = steps_s or max(USUAL_SECONDS, USUAL_TURNS * 60 / self._rpm)
            ramp = rotor.ramp if rpm is None else None
            seconds = ramp.hold_s + ramp.seconds if ramp else steady_s
        self.frames = None if seconds is None else max(1, round(seconds * self.rate_hz))

        limit = faults.clipping
        limits = (-limit, limit) if limit else None
        sensors = (Channel(sensor.name, sensor.unit, limits) for sensor in rotor.sensors)
        self.channels = (*sensors, Channel(TACHO_NAME, "V"))

        self._load = self._running.starting_load()[:, None]
        self._levels = rotor.levels()
        draws = self._random(_SCATTER).standard_normal((len(rotor.sensors), 2)) @ [1, 1j]
        self._scatter = 1 + faults.scatter * draws / math.sqrt(2)
        self._closed = False

    def truth(self, *, rpm: float | None = None) -> Truth:
        """Return the right answer at the running speed, or at `rpm`, as on a ramp.

        It is the steady response, which a moving speed lags behind. Any balls count as held at
        their starting angles.
        """
        rpm = self._rpm if rpm is None else rpm
        require_range("rpm", rpm, SLOWEST_RPM, FASTEST_RPM)
        sensors = (sensor.name for sensor in self.rotor.sensors)
        planes = (plane.name for plane in self.rotor.planes)
        correction = dict(zip(planes, ideal_correction(self.rotor, rpm).tolist(), strict=True))
        return Truth(
            rpm=float(rpm),
            vibration=dict(zip(sensors, self._vectors(np.array([rpm]))[0].tolist(), strict=True)),
            correction=correction,
            add_now={name: w - self._weights.get(name, 0) for name, w in correction.items()},
        )

    def blocks(self) -> Iterator[Block]:
        """Yield the samples from time 0: each sensor in its unit, then the tacho in volts."""
        blocks = self._stretches()
        if self.rotor.faults.dropouts_per_s:
            blocks = self._with_dropouts(blocks)
        return self._paced(blocks) if self.live else blocks

    def close(self) -> None:
        """End the blocks of a `realtime` source. Closing twice is harmless."""
        self._closed = True

    def _random(self, purpose: int) -> np.random.Generator:
        """Each purpose has its own stream, so that switching one fault leaves the others be."""
        return np.random.default_rng([self._seed, purpose])

    def _vectors(self, rpm: Reals) -> Phasors:
        """Return the true steady 1×, shaped (speeds, sensors)."""
        return self._on_this_start(self._running.readings(rpm, self._load)[:, :, 0])

    def _on_this_start(self, linear: Phasors) -> Phasors:
        """Add the scatter and the non-linearity to vectors that are amplitude·exp(i·lag)."""
        size = np.abs(linear) / np.where(self._levels > 0, self._levels, np.inf)
        return np.asarray(linear * self._scatter * (1 + self.rotor.faults.nonlinearity * size))

    def _swung(self, waves: Phasors, time_s: Reals) -> Phasors:
        if not (faults := self.rotor.faults).phase_swing_deg:
            return waves
        cycles = faults.phase_swing_hz * time_s + self._random(_SWING).random()
        swing = np.exp(1j * np.radians(faults.phase_swing_deg) * np.sin(2 * np.pi * cycles))
        return np.asarray(waves * swing[:, None])

    def _vibration(self) -> Callable[[Reals, Reals, Reals], Reals]:
        """Return the sensors' readings as a function of ever later times, turns and speeds."""
        if self.rotor.drums:
            sample = sampler(self._running, self._shaft)
            return lambda time_s, _turns, _rpm: sample(time_s)
        if self._shaft.is_steady:
            vectors = self._vectors(np.array([self._shaft.top_rpm]))
            return lambda time_s, turns, _rpm: (
                (vectors * self._swung(np.exp(-2j * np.pi * turns)[:, None], time_s)).real
            )
        highest_hz = math.inf if self.rotor.faults.aliasing else self.rate_hz / 2
        motion = Transient(self._running, self._shaft, self.rate_hz, highest_hz)
        return lambda time_s, _turns, rpm: (
            self._swung(self._on_this_start(motion.next(time_s, rpm).conj()), time_s).real
        )

    def _stretches(self) -> Iterator[Block]:
        rotor = self.rotor
        length = min(round(STRETCH_S * self.rate_hz), LONGEST_STRETCH)
        vibration = self._vibration()
        interference = Interference(rotor, self.rate_hz, self._random(_INTERFERENCE))
        converter = Converter(rotor, self.rate_hz, self._random(_CONVERTER))
        tacho_seed = int(self._random(_TACHO).integers(2**62))
        for start in count(0, length) if self.frames is None else range(0, self.frames, length):
            time_s = np.arange(start, start + length) / self.rate_hz
            turns, rpm = self._shaft.at(time_s)
            sensors = vibration(time_s, turns, rpm) + interference.next(time_s, turns, rpm)
            tacho = pulses(turns, rpm / 60 / self.rate_hz, rotor.tacho, rotor.faults, tacho_seed)
            samples = converter.next(sensors, tacho)
            yield Block(start, samples if self.frames is None else samples[: self.frames - start])

    def _with_dropouts(self, blocks: Iterator[Block]) -> Iterator[Block]:
        faults, random = self.rotor.faults, self._random(_DROPOUTS)
        lost = max(1, round(faults.dropout_s * self.rate_hz))

        def frames_to_next() -> int:
            wait_s = min(random.exponential() / faults.dropouts_per_s, NEVER_S)
            return 1 + round(wait_s * self.rate_hz)

        resume, drop = 0, frames_to_next()
        for block in blocks:
            while True:
                first, last = max(resume, block.start), min(drop, block.stop)
                if first < last:
                    yield Block(first, block.samples[first - block.start : last - block.start])
                if drop >= block.stop:
                    break
                resume = drop + lost
                drop = resume + frames_to_next()

    def _paced(self, blocks: Iterator[Block]) -> Iterator[Block]:
        length = max(1, int(self.rate_hz / LIVE_BLOCKS_PER_S))
        began = time.monotonic()
        for stretch in blocks:
            for offset in range(0, len(stretch.samples), length):
                block = Block(stretch.start + offset, stretch.samples[offset : offset + length])
                time.sleep(max(0.0, began + block.stop / self.rate_hz - time.monotonic()))
                if self._closed:
                    return
                yield block


def _rate_hz(asked_hz: float | None, top_rpm: float, faults: Faults) -> float:
    pulse_rpm = top_rpm * max(pulse_ratio(faults), 1)
    if asked_hz is None:
        enough = (hz for hz in USUAL_RATES_HZ if hz >= USUAL_SAMPLES_PER_TURN * pulse_rpm / 60)
        asked_hz = next(enough, USUAL_RATES_HZ[-1])
    require_range("The sample rate in Hz", asked_hz, 50, 1e6)
    needed_hz = FEWEST_SAMPLES_PER_TURN * pulse_rpm / 60
    # A logger with neither tacho nor filter takes whatever it gets.
    if asked_hz < needed_hz and not (faults.dead_probe and faults.aliasing):
        raise SimError(
            f"A sample rate of {asked_hz:g} Hz cannot show the tacho pulses at {top_rpm:.0f} rpm. "
            f"Use {math.ceil(needed_hz)} Hz or more."
        )
    return float(asked_hz)
