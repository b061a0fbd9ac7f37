"""What spoils a measurement in the field. Every fault is off unless it is set."""

from dataclasses import dataclass

from sims.errors import require_count, require_range, require_vector
from sims.parts import FASTEST_RPM

LARGEST_SIGNAL = 1e9
# Where `neighbour_rpm` is not given: near enough to beat, as a like machine under another load.
NEIGHBOUR_SPEED_RATIO = 1.07


@dataclass(frozen=True, kw_only=True)
class Faults:
    """Amplitudes are peak values in each sensor's own unit; chances are per turn."""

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

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None:
                require_range(name, value, low, high)
        require_count("harmonics", len(self.harmonics), 0, 64)
        for amplitude in self.harmonics:
            require_range("harmonics", amplitude, 0, LARGEST_SIGNAL)
        require_vector("runout", self.runout, LARGEST_SIGNAL)

    @classmethod
    def typical(cls, level: float) -> "Faults":
        """Return every fault, each plain to see beside a 1× of amplitude `level`."""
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
}
