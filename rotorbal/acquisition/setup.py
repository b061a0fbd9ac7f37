"""How a source is opened and read: the same on the command line, in a job and on the screen."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal, Self

from dsp.errors import DspError
from dsp.settings import Mark, MeterSettings
from rotorbal.errors import RotorbalError, place
from rotorbal.text import notation, units
from rotorbal.text.names import as_key, folded, match

# A tacho with more marks than this is an encoder, which needs an index pulse as well.
MAX_MARKS = 360


def _text(typed: object) -> str:
    if not isinstance(typed, str | int) or not str(typed).strip():
        raise RotorbalError(f"{typed!r:.40} is not a name. Give a name or a number.")
    return str(typed).strip()


def _names(typed: object) -> tuple[str, ...]:
    items = typed if isinstance(typed, list | tuple) else notation.listed(str(typed))
    if not items:
        raise RotorbalError("The list is empty. Name at least one, like 1,2.")
    return tuple(map(_text, items))


def _choice(what: str, *choices: str) -> Callable[[object], str]:
    return lambda typed: match(str(typed), choices, what)


def _positive(unit: str = "", kinds: notation.Kinds = ()) -> Callable[[object], float]:
    return lambda typed: notation.positive(typed, unit, kinds)


def _whole(most: int) -> Callable[[object], int]:
    return lambda typed: notation.whole(typed, most)


def _each(parse: Callable[[object], Any]) -> Callable[[object], tuple[Any, ...]]:
    return lambda typed: tuple(map(parse, typed if isinstance(typed, list | tuple) else [typed]))


def _flag(typed: object) -> bool:
    if not isinstance(typed, bool):
        raise RotorbalError(f"{typed!r:.40} is neither true nor false. Write one, without quotes.")
    return typed


SCALE_UNITS = (*units.VIBRATION, units.VOLTAGE)


def _scale(typed: object) -> str:
    value, unit = notation.sized(typed, SCALE_UNITS)
    return f"{value:.7g} {unit}"


def _unit(typed: object) -> str:
    return units.spelling(_text(typed), units.VIBRATION)


def _marks(typed: object) -> float:
    count = notation.number(typed)
    with _as_ours():
        return notation.whole(typed, MAX_MARKS) if count >= 1 else MeterSettings(marks=count).marks


def parse_mark(typed: Any) -> Mark:
    with _as_ours():
        try:
            return typed if isinstance(typed, Mark) else Mark(**typed)
        except TypeError:
            raise RotorbalError(
                "This is not a tacho pulse as rotorbal stores it. Delete it."
            ) from None


def mark_table(mark: Mark) -> dict[str, Any]:
    return {k: float(f"{v:.4g}") if isinstance(v, float) else v for k, v in asdict(mark).items()}


@contextmanager
def _as_ours() -> Iterator[None]:
    try:
        yield
    except DspError as error:
        raise RotorbalError(*error.args) from None


def _parsed_by(parse: Callable[[object], Any]) -> dict[str, Any]:
    return {"parse": parse}


@dataclass(frozen=True, kw_only=True)
class Setup:
    """Settings for a measurement. None means "not said": the default, or found by itself.

    Channels go by name, or by number from 1. A calibration has one value for all vibration
    channels, or one for each; `scale` is what one unit of the source stands for, like "12.5 g".
    A number is in the unit that its name ends in, and text may bring another, like "8 kHz".
    `rpm_hint` is in rpm, and `tacho_level` in the tacho channel's unit. `mark` is an earlier
    reading's tacho pulse, to keep to; a job gives its own. `sweep` says that the source holds a
    coast-down or run-up, whose 1× against speed is wanted; `at_rpm` then has no effect.
    `part` names the members, sheets, groups or variables to read of a file that holds several.
    """

    source: str | None = field(default=None, metadata=_parsed_by(_text))
    rate_hz: float | None = field(default=None, metadata=_parsed_by(notation.sample_rate))
    inputs: int | None = field(default=None, metadata=_parsed_by(_whole(64)))
    baud: int | None = field(default=None, metadata=_parsed_by(_whole(10**8)))
    time: str | None = field(default=None, metadata=_parsed_by(_text))
    decimal: str | None = field(
        default=None, metadata=_parsed_by(_choice("decimal sign", "point", "comma"))
    )
    encoding: str | None = field(default=None, metadata=_parsed_by(_text))

    tacho: str | None = field(default=None, metadata=_parsed_by(_text))
    tacho_edge: Literal["auto", "rising", "falling"] | None = field(
        default=None, metadata=_parsed_by(_choice("edge", "auto", "rising", "falling"))
    )
    tacho_level: float | None = field(default=None, metadata=_parsed_by(notation.number))
    marks: float | None = field(default=None, metadata=_parsed_by(_marks))
    mark: Mark | None = field(default=None, metadata=_parsed_by(parse_mark))
    rpm_hint: float | None = field(default=None, metadata=_parsed_by(_positive("rpm", units.SPEED)))
    channels: tuple[str, ...] | None = field(default=None, metadata=_parsed_by(_names))
    order: float | None = field(default=None, metadata=_parsed_by(_positive()))
    at_rpm: float | None = field(default=None, metadata=_parsed_by(_positive("rpm", units.SPEED)))
    start_s: float | None = field(
        default=None, metadata=_parsed_by(lambda t: notation.magnitude(t, "s", units.TIME))
    )
    seconds: float | None = field(default=None, metadata=_parsed_by(_positive("s", units.TIME)))
    time_limit_s: float | None = field(
        default=None, metadata=_parsed_by(_positive("s", units.TIME))
    )

    sensitivity_mv_g: tuple[float, ...] | None = field(
        default=None, metadata=_parsed_by(_each(_positive("mV/g")))
    )
    full_scale_v: float | None = field(default=None, metadata=_parsed_by(_positive("V")))
    counts_per_g: tuple[float, ...] | None = field(
        default=None, metadata=_parsed_by(_each(_positive()))
    )
    scale: tuple[str, ...] | None = field(default=None, metadata=_parsed_by(_each(_scale)))
    highpass_hz: float | None = field(default=None, metadata=_parsed_by(_positive("Hz")))
    unit: str | None = field(default=None, metadata=_parsed_by(_unit))
    detector: Literal["peak", "rms", "pk-pk"] | None = field(
        default=None, metadata=_parsed_by(notation.detector)
    )
    sweep: bool | None = field(default=None, metadata=_parsed_by(_flag))
    part: str | None = field(default=None, metadata=_parsed_by(_text))
    wait_s: float | None = field(default=None, metadata=_parsed_by(_positive("s", units.TIME)))

    def __post_init__(self) -> None:
        for setting in fields(self):
            if (typed := getattr(self, setting.name)) is not None:
                with place(setting.name):
                    object.__setattr__(self, setting.name, setting.metadata["parse"](typed))
        unit, detector = notation.unit_and_detector(self.unit) if self.unit else ("", None)
        if detector:
            with place("unit"):
                if self.detector not in (None, detector):
                    raise RotorbalError(
                        f"It says {detector}, and the detector {self.detector}. Keep one."
                    )
            object.__setattr__(self, "unit", unit)
            object.__setattr__(self, "detector", detector)

    @classmethod
    def from_mapping(cls, typed: Mapping[str, object]) -> Self:
        """Return the settings of a table whose keys may be in any letter case."""
        known = [setting.name for setting in fields(cls)]
        settings: dict[str, Any] = {
            match(as_key(key), known, "key"): value for key, value in typed.items()
        }
        return cls(**settings)

    def to_mapping(self) -> dict[str, Any]:
        """Return what was said, in the types that TOML and JSON have."""
        said = vars(self) | {"mark": mark_table(self.mark) if self.mark else None}
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in said.items()
            if value is not None
        }

    @property
    def has_tacho(self) -> bool:
        """False if the readings are made without phase."""
        return folded(self.tacho or "") != "none"

    def over(self, earlier: Self) -> Self:
        """Return these settings, completed from `earlier`."""
        if lists_of(self).keys() & set(SCALES):
            earlier = earlier.without(*SCALES)
        return replace(earlier, **self.to_mapping())

    def without(self, *names: str) -> Self:
        """Return these settings with the named ones unsaid."""
        unsaid: dict[str, Any] = dict.fromkeys(names)
        return replace(self, **unsaid)


# Three ways to say the same thing, so only one can hold.
SCALES = ("sensitivity_mv_g", "counts_per_g", "scale")
PER_SENSOR = ("channels", *SCALES)
# These serve one run, and are not remembered for the next.
ONE_OFF = ("start_s", "seconds", "unit", "order", "mark")
# What a source needs in order to be opened, and a capture of it no longer does.
OPENING = ("source", "rate_hz", "inputs", "baud", "wait_s", "time", "decimal", "encoding", "part")
DEFAULT_SETUP = Setup()


def lists_of(setup: Setup) -> dict[str, list[Any]]:
    """Return those of the settings said that have an entry for each vibration channel."""
    return {name: value for name, value in setup.to_mapping().items() if name in PER_SENSOR}
