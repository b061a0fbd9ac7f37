"""What spoils a measurement in the field. Every fault is off unless it is set."""

import math
from dataclasses import dataclass

from sims.errors import SimError, require_count, require_range, require_vector
from sims.parts import FASTEST_RPM, LONGEST_S

LARGEST_SIGNAL = 1e9
# Where `neighbour_rpm` is not given: near enough to beat, as a like machine under another load.
NEIGHBOUR_SPEED_RATIO = 1.07
# Where `knock_rpm` is not given: a belt's seam comes round at no simple fraction of the speed.
KNOCK_SPEED_RATIO = 0.37
# A third of a pulse a turn is typed to about three digits.
TYPED_FRACTION = 2e-3


@dataclass(frozen=True, kw_only=True)
class Faults:
    """Amplitudes are peak values in each sensor's own unit; chances are per tacho pulse.

    Channels count from 1: the sensors, then the tacho. Angles are in degrees against rotation.
    """

    noise: float = 0.0
    """RMS of white noise."""
    hum: float = 0.0
    hum_hz: float = 50.0
    harmonics: tuple[float, ...] = ()
    """Amplitudes of 2×, 3×, … at the rated speed. They grow with its square."""
    neighbour: float = 0.0
    neighbour_rpm: float | None = None
    runout: complex = 0
    """A false 1×, amplitude·exp(i·lag) for a sensor in x, that no weight or speed changes."""
    nonlinearity: float = 0.0
    """The rise in the response per gram, as a fraction, at the as-found amplitude."""
    scatter: float = 0.0
    """RMS change of each 1× vector from one seed to the next, as a fraction of it."""
    wander: float = 0.0
    """RMS of slow changes in speed, as a fraction of it."""

    ac_coupling_hz: float = 0.0
    """The corner of a first-order high-pass filter on every channel, the tacho included."""
    clipping: float | None = None
    """The converter's range is plus and minus this."""
    bits: int | None = None
    crosstalk: float = 0.0
    """The fraction of every other channel that leaks into each sensor's."""

    missed_pulses: float = 0.0
    false_pulses: float = 0.0
    bouncing_pulses: float = 0.0
    tacho_jitter_deg: float = 0.0
    tacho_noise: float = 0.0
    """RMS, as a fraction of the pulse's height."""

    dropouts_per_s: float = 0.0
    dropout_s: float = 0.02

    reflection: float = 0.0
    """The height of a second pulse in every turn, as a fraction of the tape's."""
    reflection_deg: float = 140.0
    """Where it begins, from the zero mark."""
    reflection_duty: float = 0.03
    pulses_per_turn: float = 1.0
    """A whole number of evenly spaced pulses, or 1/n for one in n turns."""
    other_pulses: float = 1.0
    """The height of all of them but the zero mark's, as a fraction of that one."""
    tape_deg: float = 0.0
    """Where the tape begins, from the zero mark. The truth still counts from the zero mark."""
    tape_duty: float | None = None
    """In place of the tacho's `duty`. Either is a share of the time from pulse to pulse."""
    inverted_tacho: bool = False
    """The opposite of the tacho's own polarity."""
    dead_probe: bool = False
    """The tacho stays at its resting level, with its noise."""

    knocks: float = 0.0
    """The mean peak of blows that are not locked to the shaft. After each the structure rings."""
    knock_rpm: float | None = None
    knock_hz: float = 600.0
    knock_damping: float = 0.2
    """The ringing's damping, as a fraction of critical."""
    blade_tone: float = 0.0
    """The amplitude at `blades` times the rated speed. It grows with the speed's square."""
    blades: int = 7
    phase_swing_deg: float = 0.0
    """The 1× swings this far to either side of the truth, as that of a loose part does."""
    phase_swing_hz: float = 0.7
    speed_steps: tuple[float, ...] = ()
    """Multiples of the speed, each for `speed_step_s` seconds. The last one is then held."""
    speed_step_s: float = 4.0

    preamp_clipping: float | None = None
    """Each sensor's amplifier clips at plus and minus this, ahead of gain and coupling."""
    swapped_channels: tuple[int, ...] = ()
    """Two channels whose plugs have changed places."""
    mono_socket: int | None = None
    """The one channel whose signal reaches every input."""
    gain: float = 1.0
    """Multiplies the sensors' inputs, as `tacho_gain` does the tacho's."""
    tacho_gain: float = 1.0
    automatic_gain: float | None = None
    """Each sensor's input holds its RMS at this, with the time constant `automatic_gain_s`."""
    automatic_gain_s: float = 1.0
    converter_noise: float = 0.0
    """RMS of each input's own white noise, as a fraction of its range."""
    aliasing: bool = False
    """There is no anti-alias filter, so tones above half the sample rate fold down."""

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None:
                require_range(name, value, low, high)
        require_count("harmonics", len(self.harmonics), 0, 64)
        for amplitude in self.harmonics:
            require_range("harmonics", amplitude, 0, LARGEST_SIGNAL)
        require_vector("runout", self.runout, LARGEST_SIGNAL)
        require_count("speed_steps", len(self.speed_steps), 0, 100)
        for ratio in self.speed_steps:
            require_range("speed_steps", ratio, 0.05, 20)
        if self.blades % 1:
            raise SimError(f"blades is {self.blades:g}; it must be a whole number.")
        if not math.isclose(self.pulses_per_turn, pulse_ratio(self), rel_tol=TYPED_FRACTION):
            raise SimError(
                f"pulses_per_turn is {self.pulses_per_turn:g}; it must be a whole number, or one "
                "divided by a whole number, such as 0.5."
            )
        if (
            self.swapped_channels
            and not len(self.swapped_channels) == len({*self.swapped_channels}) == 2
        ):
            raise SimError("swapped_channels must be two different channels, such as 1 and 2.")

    @classmethod
    def typical(cls, level: float) -> "Faults":
        """Return the faults from `noise` to `dropouts_per_s`, plain to see beside a 1× of `level`.

        `level` is a peak amplitude in the sensors' unit. The other faults stay off, since they
        exclude each other.
        """
        level = float(f"{level:.2g}")
        return cls(
            noise=0.3 * level,
            hum=0.3 * level,
            harmonics=(0.3 * level, 0.1 * level),
            neighbour=0.3 * level,
            runout=(0.06 + 0.08j) * level,
            nonlinearity=0.1,
            scatter=0.02,
            wander=0.01,
            ac_coupling_hz=5,
            clipping=0.8 * level,
            bits=8,
            crosstalk=0.02,
            missed_pulses=0.05,
            false_pulses=0.05,
            bouncing_pulses=0.2,
            tacho_jitter_deg=0.5,
            tacho_noise=0.03,
            dropouts_per_s=0.5,
        )


def example(name: str, level: float) -> object:
    """Return a value of one field that is plain to see beside a 1× of amplitude `level`."""
    level = float(f"{level:.2g}")
    one_at_a_time = {
        "reflection": 0.8,
        "pulses_per_turn": 2.0,
        "other_pulses": 0.6,
        "tape_deg": 20.0,
        "tape_duty": 0.04,
        "inverted_tacho": True,
        "dead_probe": True,
        "knocks": 6 * level,
        "blade_tone": 4 * level,
        "phase_swing_deg": 30.0,
        "speed_steps": (0.6, 0.8, 1.0, 1.2),
        "preamp_clipping": 0.7 * level,
        "swapped_channels": (1, 2),
        "mono_socket": 1,
        "gain": 0.5,
        "tacho_gain": 0.5,
        "automatic_gain": level,
        "converter_noise": 1e-3,
        "aliasing": True,
    }
    return (vars(Faults.typical(level)) | one_at_a_time)[name]


def pulse_ratio(faults: Faults) -> float:
    """Return `pulses_per_turn` as exactly n or 1/n."""
    typed = faults.pulses_per_turn
    return round(typed) if typed >= 1 else 1 / round(1 / typed)


_RANGES = {
    "noise": (0, LARGEST_SIGNAL),
    "hum": (0, LARGEST_SIGNAL),
    "hum_hz": (1, 1000),
    "neighbour": (0, LARGEST_SIGNAL),
    "neighbour_rpm": (1, FASTEST_RPM),
    "nonlinearity": (0, 1),
    "scatter": (0, 1),
    "wander": (0, 0.2),
    "ac_coupling_hz": (0, 1000),
    "clipping": (1e-9, LARGEST_SIGNAL),
    "bits": (2, 32),
    "crosstalk": (0, 1),
    "missed_pulses": (0, 1),
    "false_pulses": (0, 1),
    "bouncing_pulses": (0, 1),
    "tacho_jitter_deg": (0, 10),
    "tacho_noise": (0, 10),
    "dropouts_per_s": (0, 20),
    "dropout_s": (1e-6, 10),
    "reflection": (0, 10),
    "reflection_deg": (-360, 360),
    "reflection_duty": (0.001, 0.5),
    "pulses_per_turn": (1 / 8, 360),
    "other_pulses": (0, 10),
    "tape_deg": (-360, 360),
    "tape_duty": (0.001, 0.5),
    "knocks": (0, LARGEST_SIGNAL),
    "knock_rpm": (1, FASTEST_RPM),
    "knock_hz": (1, 1e5),
    "knock_damping": (0.001, 0.9),
    "blade_tone": (0, LARGEST_SIGNAL),
    "blades": (2, 360),
    "phase_swing_deg": (0, 180),
    "phase_swing_hz": (0.001, 1000),
    "speed_step_s": (0.1, LONGEST_S),
    "preamp_clipping": (1e-9, LARGEST_SIGNAL),
    "gain": (0, 1000),
    "tacho_gain": (0, 1000),
    "automatic_gain": (1e-9, LARGEST_SIGNAL),
    "automatic_gain_s": (0.001, 1000),
    "converter_noise": (0, 1),
}
