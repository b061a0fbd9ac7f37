"""Balance random rotors with one field fault each, and count the silent wrong answers.

python -m benchmarks.field_faults [--jobs N] [--seed N] [--kind NAME ...] [--each]

Every run is a plain 16-bit WAV file, as a recorder program saves it: no names and no units.
"good" is right or told; docs/simulation.md explains the other columns.
"""

import argparse
import math
import os
import re
import tempfile
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import soundfile

import rotorbal
from benchmarks.random_rotors import Dice
from rotorbal.errors import refusal
from sims import (
    Faults,
    Plane,
    Rigid,
    Rotor,
    Sensor,
    SimError,
    SimulatedRotor,
    Support,
    Tacho,
    Unbalance,
)

VERDICTS = ("right", "told", "misled", "silent")
# A correction this close to the truth removes nine tenths of the vibration.
NEAR_ENOUGH = 0.1
# Short, to keep a job quick, yet with enough turns to average.
SECONDS, TURNS, RATES_HZ = 3.0, 60, (3000, 4000, 8000)
# A capture starts anywhere in this much of the signal, so that no pulse is always the first.
LEAD_IN_S = 0.5
# Hum that is closer to the 1× cannot be parted from it in such a capture, and is a fault itself.
HUM_CLEARANCE_HZ = 2.0
# The simulated tacho's input has twice its pulse's height as range, which makes that 1.
TACHO_V = 0.5


@dataclass(frozen=True)
class Trouble:
    """How one job differs from a clean one. Amplitudes are in as-found 1× amplitudes."""

    always: dict = field(default_factory=dict)
    """Fields of `Faults`, for every run."""
    later: dict = field(default_factory=dict)
    """The same, from one of the trial runs on."""
    each_run: Callable[[], dict] = dict
    """The same, drawn anew for each run."""
    later_speed: float = 1.0
    planes: int | None = None
    rpm: float | None = None
    rate_hz: int | None = None
    tacho: bool = True
    calibrated: bool = False


AMPLITUDES = {"noise", "hum", "knocks", "blade_tone", "preamp_clipping", "automatic_gain"}


def clean(dice):
    return Trouble()


def reflection(dice):
    """Anywhere clear of the tape, which covers up to 54°; narrower, wider, dimmer or brighter."""
    spot = {"reflection_deg": dice.even(65, 315), "reflection_duty": dice.log(0.01, 0.1)}
    return Trouble({"reflection": dice.even(0.3, 1.2), **spot})


def equal_pulses(dice):
    return Trouble({"pulses_per_turn": dice.pick(2, 2, 3, 4)})


def brighter_pulse(dice):
    return Trouble({"pulses_per_turn": dice.pick(2, 2, 3, 4), "other_pulses": dice.even(0.4, 0.9)})


def tach_wire(dice):
    return Trouble({"pulses_per_turn": 2, "tape_duty": dice.even(0.45, 0.5)})


def spark_lead(dice):
    return Trouble({"pulses_per_turn": 0.5, "tape_duty": dice.log(0.005, 0.05)})


def knocks(dice):
    return Trouble(
        {
            "knocks": dice.log(3, 50),
            "knock_rpm": dice.log(200, 850),
            "knock_hz": dice.log(200, 1500),
            "knock_damping": dice.log(0.05, 0.9),
        }
    )


def dead_probe(dice):
    return Trouble(knocks(dice).always | {"dead_probe": True})


def mono_socket(dice):
    return Trouble({"mono_socket": dice.pick(1, 2)}, planes=1)


def inverted_tacho(dice):
    return Trouble(later={"inverted_tacho": True})


def renewed_tape(dice):
    """The new piece is cut by eye, so now and then it is as long as the old one."""
    moved_deg = dice.pick(-1, 1) * dice.log(5, 90)
    return Trouble(later={"tape_deg": moved_deg, "tape_duty": tape_duty(dice)})


def swapped_channels(dice):
    planes, pair = dice.pick((1, (1, 2)), (2, (1, 2)), (2, (1, 2)), (2, (2, 3)))
    return Trouble(later={"swapped_channels": pair}, planes=planes)


def changed_gain(dice):
    """By 2 to 12 dB, mostly down; on one knob for all inputs, or on the sensors' own."""
    gain = dice.maybe(0.7, 1 / dice.log(1.26, 4), dice.log(1.26, 1.8))
    return Trouble(later={"gain": gain, "tacho_gain": dice.pick(1, gain)})


def automatic_gain(dice):
    return Trouble({"automatic_gain": dice.log(0.5, 1.5), "automatic_gain_s": dice.log(0.1, 3)})


def preamp_clipping(dice):
    return Trouble({"preamp_clipping": dice.even(0.5, 1.3), "ac_coupling_hz": dice.log(2, 20)})


def swinging_phase(dice):
    return Trouble({"phase_swing_deg": dice.even(15, 60), "phase_swing_hz": dice.log(0.3, 3)})


def blade_tone(dice):
    """Large in acceleration, but in velocity at most half the 1×."""
    blades = dice.pick(5, 7, 9, 12)
    tone = {"blades": blades, "blade_tone": blades * dice.even(0.2, 0.5)}
    return Trouble(tone, rate_hz=8000, calibrated=True)


def several_speeds(dice):
    """Each log goes through the same speeds, in its own order and at its own pace."""
    speeds = np.linspace(dice.even(0.6, 0.8), 1.1, dice.pick(2, 3, 4))

    def log():
        order = tuple(dice.random.permutation(speeds).tolist())
        return {"speed_steps": order, "speed_step_s": dice.even(2, 3)}

    return Trouble(each_run=log)


def other_speed(dice):
    return Trouble(later_speed=1 + dice.pick(-1, 1) * dice.log(0.02, 0.2))


def no_tacho(dice):
    return Trouble(planes=1, tacho=False, rate_hz=dice.pick(1000, 2000))


def hum_without_tacho(dice):
    return replace(no_tacho(dice), always={"hum": dice.log(0.7, 5)})


def alias_without_tacho(dice):
    """A slow fan and a logger without a filter, where the motor hums at twice the mains."""
    hum = {"hum": dice.log(0.7, 50), "hum_hz": dice.pick(100, 120), "aliasing": True}
    rpm, rate_hz = dice.log(150, 600), dice.pick(104, 128, 160, 208, 225)
    return Trouble(hum, planes=1, tacho=False, rpm=rpm, rate_hz=rate_hz)


@dataclass(frozen=True)
class Kind:
    draw: Callable[[Dice], Trouble]
    codes: str = ""
    """The warnings that name the true cause."""
    words: str = ""
    """A pattern in the refusals that do, since a refusal has no code."""


SEVERAL_PULSES = "pulses-per-turn", r"pulses (a|per|in each) turn"
HUM = "speed-guessed", r"\bhum\b|mains|alias"
KINDS = {
    "clean": Kind(clean),
    "clean-no-tacho": Kind(no_tacho),
    "reflection": Kind(reflection, "mark-changed pulses-per-turn", r"reflection"),
    "equal-pulses": Kind(equal_pulses, *SEVERAL_PULSES),
    "brighter-pulse": Kind(brighter_pulse, *SEVERAL_PULSES),
    "tach-wire": Kind(tach_wire, *SEVERAL_PULSES),
    "spark-lead": Kind(spark_lead, "pulses-per-turn", r"in two turns"),
    "dead-probe": Kind(dead_probe, "", r"No tacho"),
    "knocks": Kind(knocks, "", r"knock"),
    "mono-socket": Kind(mono_socket, "identical-channels", r"identical|\bmono\b"),
    "inverted-tacho": Kind(inverted_tacho, "tacho-inverted", r"inverted"),
    "renewed-tape": Kind(renewed_tape, "mark-changed"),
    "swapped-channels": Kind(swapped_channels, "channels-swapped", r"swapped"),
    "changed-gain": Kind(changed_gain, "gain-changed"),
    "automatic-gain": Kind(automatic_gain, "automatic-gain", r"automatic gain"),
    "preamp-clipping": Kind(preamp_clipping, "clipping", r"\bclip"),
    "swinging-phase": Kind(swinging_phase, "unsteady"),
    "blade-tone": Kind(blade_tone),
    "several-speeds": Kind(several_speeds, "several-speeds", r"several speeds"),
    "other-speed": Kind(other_speed, "speed-mismatch"),
    "no-tacho-hum": Kind(hum_without_tacho, *HUM),
    "no-tacho-alias": Kind(alias_without_tacho, *HUM),
}


def tape_duty(dice):
    return dice.log(0.03, 0.15)


def sound_rotor(dice, trouble):
    """Return a rigid rotor on which a careful job deserves no warning."""
    planes, hum_hz = trouble.planes or dice.pick(1, 1, 2), dice.pick(50, 60)
    rpm = trouble.rpm or 60 * hum_hz
    while abs(rpm / 60 - hum_hz) < HUM_CLEARANCE_HZ:
        rpm = dice.log(900, 4800)
    mass_kg, half_mm = 20, 250
    natural = rpm * math.pi / 30 * dice.pick(dice.even(0.15, 0.3), dice.even(2.5, 4))
    stiffness, damping = mass_kg * natural**2 / 2, dice.log(0.03, 0.2) * natural * mass_kg
    bearing = (stiffness, dice.even(1, 1.3) * stiffness), (damping, damping)
    transverse = mass_kg * (half_mm / 1000 * dice.even(0.8, 1)) ** 2
    sides = (1, -1)[:planes]
    quantity = "acceleration" if trouble.calibrated else dice.pick("velocity", "acceleration")
    rotor = Rotor(
        Rigid(
            mass_kg,
            transverse,
            transverse / 5,
            tuple(Support(z, *bearing) for z in (-half_mm, half_mm)),
        ),
        rpm,
        unbalances=tuple(
            Unbalance(0.8 * half_mm * s, dice.vector(dice.even(500, 1000))) for s in sides
        ),
        planes=tuple(Plane(f"P{n}", 0.8 * half_mm * s, 100) for n, s in enumerate(sides, 1)),
        sensors=tuple(
            Sensor(f"S{n}", half_mm * s, quantity=quantity) for n, s in enumerate(sides, 1)
        ),
        tacho=Tacho(duty=tape_duty(dice), height_v=TACHO_V, inverted=dice.maybe(0.3, True, False)),
    )
    level = float(rotor.levels().max())
    # The user has set the gain so that nothing clips, a heavy trial run included.
    headroom = dice.log(8, 20) + 1.5 * sum(trouble.always.get(name, 0) for name in AMPLITUDES)
    faults = Faults(
        noise=level * dice.log(0.03, 0.3),
        hum=level * dice.log(0.02, 0.2),
        hum_hz=hum_hz,
        harmonics=tuple(level * dice.log(0.02, 0.3) for _ in range(3)),
        scatter=dice.log(0.002, 0.01),
        wander=dice.log(0.0002, 0.003),
        tacho_jitter_deg=dice.log(0.02, 0.3),
        tacho_noise=dice.log(0.002, 0.02),
        ac_coupling_hz=dice.maybe(0.5 * trouble.tacho, dice.log(1, 10)),
        converter_noise=dice.log(2e-5, 2e-4),
        dead_probe=not trouble.tacho,
        clipping=level * headroom,
    )
    return with_faults(replace(rotor, faults=faults), trouble.always)


def with_faults(rotor, changes):
    level = float(rotor.levels().max())
    scaled = {
        name: value * level if name in AMPLITUDES else value for name, value in changes.items()
    }
    return replace(rotor, faults=replace(rotor.faults, **scaled))


def full_scale_samples(dice, rotor, weights, rpm, rate_hz):
    faults = rotor.faults
    seconds = len(faults.speed_steps) * faults.speed_step_s or max(SECONDS, TURNS * 60 / rpm)
    lead_in = round(dice.even(0, LEAD_IN_S) * rate_hz)
    source = SimulatedRotor(
        rotor,
        weights=weights,
        rpm=rpm,
        rate_hz=rate_hz,
        seconds=seconds + lead_in / rate_hz,
        seed=int(dice.random.integers(2**31)),
    )
    samples = np.vstack([block.samples for block in source.blocks()])[lead_in:]
    samples[:, :-1] /= faults.clipping
    return samples


@dataclass(frozen=True)
class Outcome:
    verdict: str
    codes: frozenset[str]
    refusal: str
    error: float
    """The worst plane's, as a share of its ideal weight; NaN after a refusal."""


def trial_weights(dice, rotor, with_phase):
    """Return each run's weights: none, then one trial for each plane, or three without phase."""
    runs = [{}]
    for plane in rotor.planes:
        trial = dice.vector(rotor.suggested_trial_g * dice.log(0.6, 1.2))
        turns = [0] if with_phase else [0, 1 / 3, 2 / 3]
        runs += [{plane.name: trial * np.exp(2j * np.pi * turn)} for turn in turns]
    return runs


def typed(weights):
    return {plane: f"{abs(w):.6f}@{np.angle(w, deg=True):.4f}" for plane, w in weights.items()}


def balance_one(name, number, seed=0):
    """Each kind has its own random numbers, so that a new kind changes no other's jobs."""
    kind, dice = KINDS[name], Dice(seed, zlib.crc32(name.encode()), number)
    trouble = kind.draw(dice)
    rotor = sound_rotor(dice, trouble)
    rate_hz = trouble.rate_hz or dice.pick(*RATES_HZ)
    runs = trial_weights(dice, rotor, trouble.tacho)
    first_later = int(dice.random.integers(1, len(runs)))
    setup = rotorbal.Setup(
        tacho=None if trouble.tacho else "none",
        scale=f"{rotor.faults.clipping:.6f} m/s²" if trouble.calibrated else None,
    )
    codes = set()
    with tempfile.TemporaryDirectory() as folder:
        path, capture = Path(folder, "job.toml"), Path(folder, "capture.wav")
        rotorbal.new_job(path, [p.name for p in rotor.planes], [s.name for s in rotor.sensors])
        try:
            for index, weights in enumerate(runs):
                later = index >= first_later
                now = with_faults(rotor, trouble.each_run() | (trouble.later if later else {}))
                rpm = rotor.rpm * (trouble.later_speed if later else 1)
                samples = full_scale_samples(dice, now, weights, rpm, rate_hz)
                soundfile.write(capture, samples if trouble.tacho else samples[:, :-1], rate_hz)
                job = rotorbal.measure_run(path, capture, setup, weights=typed(weights))
                codes |= {warning.code for run in job.runs for warning in run.warnings}
            answer = rotorbal.solve_job(path)
        except Exception as error:
            # A refusal by the simulator is a fault of this script, and no outcome.
            if isinstance(error, SimError) or (message := refusal(error)) is None:
                error.add_note(f"In job {number} of {name}, seed {seed}.")
                raise
            return Outcome(
                verdict(kind, False, codes, message), frozenset(codes), message, math.nan
            )
    codes |= {warning.code for warning in answer.warnings}
    held, worst = True, 0.0
    for plane, ideal in SimulatedRotor(rotor, rate_hz=rate_hz).truth().correction.items():
        found = answer.corrections[plane]
        miss = abs(found.value - ideal)
        held &= miss <= max(found.uncertainty, NEAR_ENOUGH * abs(ideal))
        worst = max(worst, miss / abs(ideal))
    # A circle that a known fault has widened to hold a poor answer does not make that one right.
    right = worst <= NEAR_ENOUGH or (held and verdict(kind, False, codes, "") != "told")
    return Outcome(verdict(kind, right, codes, ""), frozenset(codes), "", worst)


def verdict(kind, right, codes, message):
    if right:
        return "right"
    if codes & set(kind.codes.split()) or (kind.words and re.search(kind.words, message, re.I)):
        return "told"
    return "misled" if codes or message else "silent"


def report(name, outcomes):
    verdicts = Counter(outcome.verdict for outcome in outcomes)
    warned = sum(bool(outcome.codes or outcome.refusal) for outcome in outcomes)
    counts = [*(verdicts[each] for each in VERDICTS), verdicts["right"] + verdicts["told"], warned]
    said = Counter(code for outcome in outcomes for code in sorted(outcome.codes))
    said.update("refused" for outcome in outcomes if outcome.refusal)
    cells = "".join(f"{count / len(outcomes):>8.1%}" for count in counts)
    common = ", ".join(f"{code} {count}" for code, count in said.most_common(4))
    print(f"{name:<18}{len(outcomes):>5}{cells}  {common}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=100, help="for each kind")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kind", nargs="+", choices=KINDS, default=list(KINDS), metavar="NAME")
    parser.add_argument("--each", action="store_true", help="print a line for every job")
    options = parser.parse_args()
    if options.jobs < 1 or options.seed < 0:
        parser.error("--jobs must be 1 or more, and --seed 0 or more")
    headings = "".join(f"{word:>8}" for word in (*VERDICTS, "good", "warned"))
    print(f"{'kind':<18}{'jobs':>5}{headings}  commonest warnings")
    for name in options.kind:
        outcomes = []
        for number in range(options.jobs):
            outcomes.append(outcome := balance_one(name, number, options.seed))
            if options.each:
                said = sorted(outcome.codes), outcome.refusal
                print(f"  {number:3} {outcome.verdict:<7}{outcome.error:7.1%}", *said, flush=True)
        report(name, outcomes)


if __name__ == "__main__":
    main()
