"""What the numbers that stand beside a file's signals say of them: rate, start and scale."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from daq.formats.rows.names import SECONDS, known_unit
from daq.formats.series import Scope, Series
from daq.formats.setting_names import (
    MAX_TEXT_CHARACTERS,
    NO_TIME,
    OFFSET,
    START,
    is_start_like,
    rate_in,
    rest,
    start_in,
    words,
)

_SCALE = re.compile(
    r"(?:^|_)(?:(?:y_?)?scal(?:e|ing)(?:_?factor)?|y_?inc(?:rement)?|y_?mult)(?=_|$)"
)
_TIME_UNIT = re.compile(r"(?:time|t|x)_?units?")

Scalars = Mapping[Scope, object]


def rates_in(scalars: Scalars) -> Iterator[tuple[Scope, str, float | None]]:
    """Yield each sample rate in Hz, with its struct and whatever else its name says."""
    units = time_units(scalars)
    for path, value in scalars.items():
        if found := rate_in(words(path[-1]), _number(value), units.get(path[:-1])):
            yield path[:-1], *found


def time_units(scalars: Scalars) -> dict[Scope, str]:
    """Return the unit of time of each struct that names one."""
    said = {p[:-1]: text(v) for p, v in scalars.items() if _TIME_UNIT.fullmatch(words(p[-1]))}
    return {scope: unit for scope, each in said.items() if (unit := known_unit(each)) in SECONDS}


class Settings:
    """Values of one kind, such as rates, from all over a file."""

    def __init__(self, found: Iterable[tuple[Scope, str, float | None]]) -> None:
        self._under: dict[Scope, set[tuple[int, str, float]]] = defaultdict(set)
        for scope, owner, value in found:
            for n in range(len(scope) + 1) if value is not None else ():
                self._under[scope[:n]].add((len(scope) - n, owner, value or 0.0))

    def of(self, path: Scope) -> float | None:
        """Return the value nearest to a variable, or None where two disagree."""
        own = f"_{words('_'.join(path))}_"
        for n in range(len(path) - 1, -1, -1):
            if near := self._under.get(path[:n]):
                # Named for this variable, as fs_tacho is; else for none; and then the least deep.
                ranked = [(f"_{who}_" not in own, bool(who), deep, x) for deep, who, x in near]
                values = {each[-1] for each in ranked if each[:-1] == min(ranked)[:-1]}
                return values.pop() if len(values) == 1 else None
        return None


def with_starts_and_scales(series: Sequence[Series], scalars: Scalars) -> list[Series]:
    """Give each signal what is stated for it. Unlike a rate, that never serves its neighbour.

    A value that is a list has an entry for each signal of its struct.
    """
    signals: dict[Scope, list[Series]] = defaultdict(list)
    for one in series:
        for n in range(len(one.path) + 1) if not one.is_clock else ():
            signals[one.path[:n]].append(one)
    units = time_units(scalars)
    stated: dict[Series, list[tuple[tuple[int, bool], str, object, str | None]]] = defaultdict(list)
    for path, value in scalars.items():
        name = words(path[-1])
        if _SCALE.search(name) or is_start_like(name):
            # A header or an axis in a struct of its own describes the signals beside that.
            scope = next((path[:n] for n in range(len(path) - 1, 0, -1) if signals[path[:n]]), ())
            for one, own_name, own in _shared_out(name, value, signals[scope], len(scope)):
                nearness = len(scope), own_name != name
                stated[one].append((nearness, own_name, own, units.get(path[:-1])))
    settled = [
        _settled(one, {n: (v, u) for _, n, v, u in sorted(stated[one], key=lambda x: x[0])})
        for one in series
    ]
    return _with_relative_starts(settled)


def _shared_out(
    name: str, value: object, signals: Sequence[Series], depth: int
) -> Iterator[tuple[Series, str, object]]:
    """Yield the signals that a value is for, with its name less theirs."""
    if isinstance(value, list):
        is_each = len(value) == len(signals)
        yield from ((s, name, v) for s, v in zip(signals, value, strict=False) if is_each)
        return
    known = START.search(name) or _SCALE.search(name) or OFFSET.search(name)
    owners = [rest(known)] if known else name.split("_")
    for owner in filter(None, owners):
        owned = [s for s in signals if f"_{owner}_" in _all_words(s, depth)]
        if owned:
            own_name = f"_{name}_".replace(f"_{owner}_", "_").strip("_")
            yield from ((one, own_name, value) for one in owned)
            return
    if NO_TIME.search(name) and not _SCALE.search(name):
        return
    if known and rest(known) and len(signals) > 1:  # it may be meant for any one of them
        yield signals[0], name, value
    else:
        yield from ((one, name, value) for one in signals)


def _all_words(one: Series, depth: int) -> str:
    return f"_{words('_'.join((*one.path[depth:], one.label)))}_"


def _settled(one: Series, stated: Mapping[str, tuple[object, str | None]]) -> Series:
    """Apply what is stated, in which the nearest comes last, and keep what is not understood."""
    starts: dict[str, float] = {}
    unread: dict[str, object] = {}
    scale = None
    for name, (value, unit) in stated.items():
        number = _number(value)
        if (start_s := start_in(name, number, unit)) is not None:
            starts[name] = start_s
        elif _SCALE.fullmatch(name) and math.isfinite(number) and number:
            scale = number
        elif is_start_like(name):
            unread[name] = number if math.isfinite(number) else text(value)
    # A bare offset may as well be that of the values, and is beside a scale or another start.
    if (offset := starts.pop("offset", None)) and scale is None and not starts:
        unread["offset"] = offset
    if scale is not None and one.values.dtype.kind in "iu":  # floats were scaled before saving
        one = replace(one, values=one.values * np.float64(scale))
    if one.start_s is not None:
        return replace(one, unread=unread | {name: s for name, s in starts.items() if s})
    start_s = starts.popitem()[1] if starts else None
    others = {name: s for name, s in starts.items() if s != start_s}
    return replace(one, start_s=start_s, unread=unread | others)


def _with_relative_starts(series: Sequence[Series]) -> list[Series]:
    """Dates and bare offsets only tell how the signals lie to each other, where they differ."""
    signals = [one for one in series if not one.is_clock]
    if any(one.start_s is not None for one in signals):
        return list(series)
    for name in dict.fromkeys(name for one in signals for name in one.unread):
        said = {one: one.unread.get(name, 0.0) for one in signals}
        if len(set(said.values())) == 1:
            continue
        if name == "offset":
            starts = {one: _number(value) for one, value in said.items()}
            if all(abs(x) * (s.rate_hz or 0) < len(s.values) / 2 for s, x in starts.items()):
                return [replace(one, start_s=starts.get(one)) for one in series]
        elif START.fullmatch(name):
            with suppress(ValueError, TypeError):
                dates = {one: datetime.fromisoformat(text(value)) for one, value in said.items()}
                first = min(dates.values())
                return [
                    replace(
                        one,
                        start_s=(dates.get(one, first) - first).total_seconds(),
                        date=dates.get(one),
                        unread={key: each for key, each in one.unread.items() if key != name},
                    )
                    for one in series
                ]
    return list(series)


def _number(value: object) -> float:
    """Some analysers store their settings as text. A comma in it could mean two things."""
    try:
        return float(value if isinstance(value, int | float) else text(value))
    except ValueError:
        return math.nan


def text(value: object) -> str:
    decoded = value.decode("latin-1") if isinstance(value, bytes) else str(value)
    return decoded[:MAX_TEXT_CHARACTERS].strip("\0 ")
