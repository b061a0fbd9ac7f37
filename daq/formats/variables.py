"""Find the series among the variables that a script saved, with their rates, names and units."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.formats.rows.names import is_tag
from daq.formats.series import MIN_SAMPLES, Scope, Series
from daq.formats.setting_names import rest, words
from daq.formats.settings import (
    Settings,
    rates_in,
    text,
    time_units,
    with_starts_and_scales,
)
from daq.limits import MAX_CHANNELS, MAX_PARTS

# These match a name's words, in lower case and joined by "_". What else it has tells whose it is.
_NAME = re.compile(
    r"(?:^|_)(?:(?:channel|chan|ch|column|col|signal|var)_?)?"
    r"(?:names?|labels?|channels|columns|headers?)$"
)
_TITLE = re.compile(r"^title$")
_UNIT = re.compile(r"(?:^|_)(?:(?:channel|column|signal|y)_?)?units?$")

Variables = Mapping[Scope, NDArray[Any]]


def series_of(variables: Variables) -> list[Series]:
    """Return every vector, and every column of a matrix, whose longer side counts the samples."""
    arrays = _by_sensor({path: np.squeeze(v) for path, v in variables.items() if v.size})
    scalars = {path: _item(array) for path, array in arrays.items() if _is_scalar(array)}
    rates, clock_units = Settings(rates_in(scalars)), time_units(scalars)
    # Outside a channel's struct, a title is that of the whole test.
    titles = {key: each for key, each in _texts(arrays, _TITLE).items() if key[0]}
    names, units = titles | _texts(arrays, _NAME), _texts(arrays, _UNIT)
    signals = {
        path: array
        for path, array in arrays.items()
        if array.dtype.kind in "biufmM" and array.ndim in (1, 2)
    }
    neighbours: dict[Scope, int] = defaultdict(int)
    for path, array in signals.items():
        neighbours[path[:-1]] += array.ndim == 2 or not Series(path, array).is_clock
    series = []
    for path, array in signals.items():
        vectors = [array] if array.ndim == 1 else array.T if len(array) >= len(array.T) else array
        if len(vectors) > MAX_CHANNELS + 1:
            continue
        is_alone = neighbours[path[:-1]] == 1
        is_clock = array.ndim == 1 and Series(path, array).is_clock
        labels = _fitting(names, path, len(vectors), is_alone and not is_clock)
        own_units = _fitting(units, path, len(vectors), is_alone and not is_clock)
        if is_clock:
            own_units = [own_units[0] or clock_units.get(path[:-1], "")]
        rate_hz, title = rates.of(path), " ".join(names.get((path[:-1], ""), [])[:1])
        for n, vector in enumerate(vectors):
            column = (n + 1) * (array.ndim == 2)
            one = Series(path, vector, labels[n], own_units[n], column, rate_hz)
            series.append(replace(one, title=title) if len(path) > 1 else one)
    if len(series) > MAX_PARTS:
        return series
    lists = {
        p: list(map(_item, a)) for p, a in signals.items() if a.ndim == 1 and len(a) < MIN_SAMPLES
    }
    samples = [one for one in series if one.path not in lists]
    settled = with_starts_and_scales(samples, {**scalars, **lists})
    return settled + [one for one in series if one.path in lists]


def _by_sensor(arrays: Variables) -> Variables:
    """Part long form, where a vector of texts says whose each value is, into a struct for each."""
    for tag, texts in arrays.items():
        is_tags = texts.dtype.kind in "SU" and texts.ndim == 1 and len(texts) >= MIN_SAMPLES
        if is_tags and is_tag(tag[-1]) and 1 < len(names := np.unique(texts)) <= MAX_CHANNELS:
            own = {p: a for p, a in arrays.items() if p[:-1] == tag[:-1] and a.shape == texts.shape}
            return {path: array for path, array in arrays.items() if path not in own} | {
                (*tag[:-1], text(name), path[-1]): array[texts == name]
                for name in names.tolist()
                for path, array in own.items()
                if path != tag
            }
    return arrays


def _texts(arrays: Variables, pattern: re.Pattern[str]) -> dict[tuple[Scope, str], list[str]]:
    """Return the lists of names, or of units, by their struct and by whose they are."""
    found: dict[tuple[Scope, str], list[str]] = defaultdict(list)
    for path, array in arrays.items():
        name = re.sub(r"\{\d+\}$", "", path[-1])
        if array.dtype.kind in "SU" and (match := pattern.search(words(name))):
            found[path[:-1], rest(match)] += map(text, array.ravel()[: MAX_CHANNELS + 2].tolist())
    return found


def _fitting(
    texts: Mapping[tuple[Scope, str], list[str]], path: Scope, count: int, is_alone: bool
) -> list[str]:
    """Return a text for each column, if a list beside the variable can only be meant for it."""
    own = texts.get((path[:-1], words(path[-1])), [])
    shared = texts.get((path[:-1], ""), []) if count > 1 or is_alone else []
    for each in (own, shared):
        if len(each) == count:
            return each
    return [""] * count


def _item(value: Any) -> object:
    return str(value) if value.dtype.kind in "mM" else value.item()


def _is_scalar(array: NDArray[Any]) -> bool:
    return array.ndim == 0 and array.dtype.kind in "iufMSU"
