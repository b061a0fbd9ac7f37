"""Change the values of a TOML text, and leave its layout and every comment as they are.

The caller changes plain dicts and lists. Only the lines whose values then differ are written anew,
and tomllib must read the result as those same values.
"""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from typing import Any

from rotorbal.errors import RotorbalError
from rotorbal.files import tomlfile
from rotorbal.files.toml_text import masked, mended, quoted
from rotorbal.text.numerals import Numeral, as_float, beyond_doubt

KeyPath = tuple[str | int, ...]

_BLANK = re.compile(r"[\s#]*")
_STRUCTURE = re.compile(r"[\[\]{}\n]")
# Of additions at one place, a table's own keys come first, and what starts anew comes last.
_KEY, _INNER_HEADING, _LAST_HEADING = range(3)


class Headed(dict[str, Any]):
    """A new table that gets a [heading] where it can. Any other is written on one line."""


class TomlEditor:
    """Change `data`, and `text()` follows."""

    def __init__(self, text: str, *, newest_format: int | None = None) -> None:
        self._newline = "\r\n" if "\r\n" in text else "\n"
        text = mended(text.replace("\r\n", "\n"))
        self._text = text if not text or text.endswith("\n") else text + "\n"
        self._original = tomlfile.parse(self._text, newest_format=newest_format)
        self.data = tomlfile.copied(self._original)

    def text(self) -> str:
        return self.result()[0]

    def result(self) -> tuple[str, dict[str, Any]]:
        """Return the text, and what is read from it."""
        patch = _Patch(self._text)
        patch.table((), self._original, self.data)
        text = patch.applied()
        read = tomlfile.parse(text)
        if not _same(read, self.data):
            raise RotorbalError(
                "This change cannot be made in the file as it is laid out. Make it in an editor."
            )
        return text.replace("\n", self._newline), read


def storable(value: Any) -> Any:
    """Return a value as it would be read back: in TOML's types, and without keys that are None."""
    return tomllib.loads(f"value = {written(value)}", parse_float=as_float)["value"]


def written(value: Any) -> str:
    """Write a value on one line."""
    if isinstance(value, Mapping):
        pairs = (f"{_key([name])} = {written(v)}" for name, v in value.items() if v is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, int | Numeral):
        return str(value).lower()
    if isinstance(value, float):
        return beyond_doubt(repr(float(value)))
    if isinstance(value, date | time):
        return value.isoformat()
    raise RotorbalError(f"{value!r:.40} cannot be stored in a job.")


def _key(path: Sequence[str | int]) -> str:
    names = (name for name in path if isinstance(name, str))
    return ".".join(n if re.fullmatch(r"[\w-]+", n, re.ASCII) else quoted(n) for n in names)


def _same(one: Any, other: Any) -> bool:
    """An empty table is as good as none, and 2.950 is not 2.95."""
    if isinstance(one, dict) and isinstance(other, dict):
        return all(_same(one.get(key, {}), other.get(key, {})) for key in one.keys() | other.keys())
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return one is other or (type(one), repr(one)) == (type(other), repr(other))
    return bool(one == other)


@dataclass(frozen=True)
class _Line:
    """A heading, or a key with its value. `stop` is where that ends, and `end` where its line does.

    `under` is the path of the heading that it stands under, or is.
    """

    path: KeyPath
    under: KeyPath
    start: int
    value: int | None
    stop: int
    end: int


class _Patch:
    """The replacements that turn one text's values into others."""

    def __init__(self, text: str) -> None:
        self._text, self._mask = text, masked(text)
        self._edits: list[tuple[int, int, int, str]] = []
        self._values: dict[KeyPath, _Line] = {}
        self._within: dict[KeyPath, list[_Line]] = defaultdict(list)
        for line in self._lines():
            if line.value is not None:
                self._values[line.path] = line
            for depth in range(len(line.path) + 1):
                self._within[line.path[:depth]].append(line)

    def applied(self) -> str:
        pieces, done = [], 0
        for start, end, rank, new in sorted(self._edits, key=lambda edit: edit[:3]):
            pieces.append(self._text[done:start])
            is_parted = "".join(pieces[-2:]).endswith("\n\n")
            pieces.append(new.removeprefix("\n") if rank != _KEY and is_parted else new)
            done = end
        return "".join([*pieces, self._text[done:]])

    def table(self, path: KeyPath, old: dict[str, Any], new: dict[str, Any]) -> None:
        for key in old.keys() - new.keys():
            self._remove((*path, key))
        for key, value in new.items():
            if key not in old:
                self._add(path, key, value)
            elif not _same(old[key], value):
                self._change(path, key, old[key], value)

    def _change(self, table: KeyPath, key: str, old: Any, new: Any) -> None:
        path = (*table, key)
        if (line := self._values.get(path)) and line.value is not None:
            self._rewrite(line, line.value, line.stop, old, new)
        elif isinstance(old, dict) and isinstance(new, dict):
            self.table(path, old, new)
        elif _goes_on(old, new) and all(isinstance(item, dict) for item in new):
            for index, (before, after) in enumerate(zip(old, new, strict=False)):
                self.table((*path, index), before, after)
            self._add_headed(path, new[len(old) :])
        else:
            self._remove(path)
            self._add(table, key, new)

    def _rewrite(self, line: _Line, start: int, stop: int, old: Any, new: Any) -> None:
        """A list of several lines keeps them. Other comments within a value move above it."""
        if not (old and _goes_on(old, new) and "\n" in self._mask[start:stop]):
            self._put(line.start, line.start, self._comments(start, stop))
            self._put(start, stop, written(new))
            return
        items = list(self._items(start, stop))
        for (first, last), before, after in zip(items, old, new, strict=False):
            if not _same(before, after):
                self._rewrite(line, first, last, before, after)
        if more := "".join(f"  {written(item)},\n" for item in new[len(old) :]):
            last = items[-1][1]
            self._put(last, last, "" if "," in self._mask[last:stop] else ",")
            self._put(stop - 1, stop - 1, more if self._text[stop - 2] == "\n" else f"\n{more}")

    def _remove(self, path: KeyPath) -> None:
        for line in self._within[path]:
            self._put(line.start, line.end, self._comments(line.start, line.end))

    def _add(self, table: KeyPath, key: str, value: Any) -> None:
        tables = value if isinstance(value, list) else [value]
        is_in_list = any(isinstance(part, int) for part in table)
        if tables and not is_in_list and all(isinstance(each, Headed) for each in tables):
            self._add_headed((*table, key), value)
            return
        own = [line for line in self._within[table] if len(line.under) <= len(table)]
        if own or not table:
            under, end = (own[-1].under, own[-1].end) if own else ((), 0)
            self._put(end, end, f"{_key((*table[len(under) :], key))} = {written(value)}\n")
        else:  # only the headings of the tables within it speak of this one
            end = self._within[table][-1].end
            self._put(end, end, f"\n[{_key(table)}]\n", _INNER_HEADING, once=True)
            self._put(end, end, f"{_key([key])} = {written(value)}\n", _INNER_HEADING)

    def _add_headed(self, path: KeyPath, value: Any) -> None:
        """A top-level table lands at the very end, below any closing comment."""
        siblings = [line for line in self._within[path[:-1]] if line.under] if path[1:] else []
        is_headed = siblings and len(siblings[-1].under) >= len(path) - 1
        end = siblings[-1].end if is_headed else len(self._text)
        self._put(end, end, _sections(path, value), _LAST_HEADING)

    def _put(self, start: int, end: int, new: str, rank: int = _KEY, *, once: bool = False) -> None:
        if not (once and (start, end, rank, new) in self._edits):
            self._edits.append((start, end, rank, new))

    def _comments(self, start: int, end: int) -> str:
        found = re.compile("#+").finditer(self._mask, start, end)
        return "".join(f"{self._text[each.start() : each.end()]}\n" for each in found)

    def _lines(self) -> Iterator[_Line]:
        mask, end = self._mask, 0
        under: KeyPath = ()
        lengths: dict[KeyPath, int] = {}
        while (first := self._after_blanks(end)) < len(mask):
            start, end = mask.rfind("\n", 0, first) + 1, self._line_end(first)
            stop = first + len(mask[first:end].rstrip("# \t\n"))
            if mask[first] != "[":
                equals = mask.index("=", first)
                path = (*under, *self._names(first, equals))
                yield _Line(path, under, start, self._after_blanks(equals + 1), stop, end)
                continue
            brackets = 2 if mask.startswith("[[", first) else 1
            *outer, last = self._names(first + brackets, stop - brackets)
            under = ()
            for name in outer:
                under = (*under, name)
                under += (lengths[under] - 1,) if under in lengths else ()
            under = (*under, last)
            if brackets == 2:
                lengths[under] = lengths.get(under, 0) + 1
                under = (*under, lengths[under] - 1)
            yield _Line(under, under, start, None, stop, end)

    def _after_blanks(self, position: int) -> int:
        found = _BLANK.match(self._mask, position)
        return found.end() if found else position

    def _line_end(self, position: int) -> int:
        depth = 0
        for sign in _STRUCTURE.finditer(self._mask, position):
            depth += (sign[0] in "[{") - (sign[0] in "]}")
            if sign[0] == "\n" and not depth:
                return sign.end()
        return len(self._mask)

    def _names(self, start: int, stop: int) -> Iterator[str]:
        for part in re.compile(r"[^.\s]+").finditer(self._mask, start, stop):
            name = self._text[part.start() : part.end()]
            yield tomllib.loads(f"name = {name}")["name"] if '"' in part[0] else name

    def _items(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Yield where each item of a list starts and stops."""
        depth, first = 0, self._after_blanks(start + 1)
        for sign in re.compile(r"[\[\]{},]").finditer(self._mask, start + 1, stop):
            if not depth and sign[0] in ",]" and first < sign.start():
                yield first, first + len(self._mask[first : sign.start()].rstrip("# \t\n"))
                first = self._after_blanks(sign.end())
            depth += (sign[0] in "[{") - (sign[0] in "]}")


def _goes_on(old: Any, new: Any) -> bool:
    return isinstance(old, list) and isinstance(new, list) and len(new) >= len(old)


def _sections(path: KeyPath, value: Any) -> str:
    """Write a table, or each of a list of them, under its heading."""
    heading = f"\n[[{_key(path)}]]\n" if isinstance(value, list) else f"\n[{_key(path)}]\n"
    text = ""
    for table in value if isinstance(value, list) else [value]:
        inner = {key: item for key, item in table.items() if isinstance(item, Headed)}
        own = [f"{_key([key])} = {written(v)}\n" for key, v in table.items() if key not in inner]
        text += heading * bool(own or isinstance(value, list)) + "".join(own)
        text += "".join(_sections((*path, key), item) for key, item in inner.items())
    return text
