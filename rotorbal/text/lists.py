"""Lists as people type them: of names, of counts, and of numbers that may hold decimal commas."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from rotorbal.errors import RotorbalError
from rotorbal.text import doubts, notation, units
from rotorbal.text.numerals import LONGEST_TEXT, cleaned, number_and_unit

MOST_MASSES, MOST_PIECES = 50, 1000
# Nobody leaves more planes or sensors than this unnamed, so a larger number is a name.
MOST_UNNAMED = 12

# A comma between two numbers, with no space after it, may be a decimal sign. Any other separates.
_LOOSE_COMMA = re.compile(r"(?<!\d),|,(?![\d+-])")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,(\d+)[^,.:/]*")
_HALVES_AND_QUARTERS = {"5", "25", "75"}
_LEAP_TO_FIVE = re.compile(r"(?:[3-9]\d|\d{3,}),5\b")
_STARTS_NUMBER = re.compile(r"[+-]?\.?\d")
_AWAITS_NUMBER = re.compile(r"(?:[x×*@∠∡</=]|\bat|hole|blade)$", re.I)
_RANGE = re.compile(r"(?<![a-z])[-:~]|[-:~](?!1\b)|\.\.+|…|\b(?:to|bis)\b", re.I)


def numbers(typed: str) -> list[str]:
    """Split a list of numbers, which may have units, at semicolons, commas or spaces.

    >>> numbers("1,2,5"), numbers("1,5, 2,5"), numbers("0,5;1 1/2 oz"), numbers("0 120 240")
    (['1', '2', '5'], ['1,5', '2,5'], ['0,5', '1 1/2 oz'], ['0', '120', '240'])
    """
    text = cleaned(typed)
    parts = _LOOSE_COMMA.split(text.replace(";", " ,"))
    groups = [group for part in parts for group in _at_spaces(part, is_item=len(parts) > 1)]
    is_spaced = len(parts) == 1 and len(groups) > 1 and _may_be_decimals(groups)
    if ";" in text or is_spaced or _has_decimal_commas(groups):
        return groups
    items = [item for group in groups for item in group.split(",")]
    if other := _with_decimal_commas(groups):
        _question(text, items, other)
    return items


def array_doubt(inside: str) -> str:
    """Return a warning if a file's array, whose every comma parts, seems to hold decimal ones.

    >>> array_doubt("1,5, 3")
    '"1,5, 3" is taken as "1, 5, 3", but could mean "1.5, 3". Write one of those.'
    """
    groups = [group.strip() for group in re.split(r",\s", inside.strip().rstrip(","))]
    items = [item.strip() for group in groups for item in group.split(",")]
    # Rows of a list, like 1,2 over 3,4, are no sign of anything.
    is_rows = "\n" in inside.strip() and not _has_decimal_commas(groups)
    other = _with_decimal_commas(items if is_rows else groups)
    typed = ", ".join(groups)[:LONGEST_TEXT]
    return doubts.either(typed, _written(items), _written(other)) if other else ""


def masses(typed: str) -> list[str]:
    """Split a list of stock weights. A unit that only the last one has holds for all.

    >>> masses("1/4,1/2,1 oz"), masses("1x4, 2 oz x2"), masses("0,5 g")
    (['1/4 oz', '1/2 oz', '1 oz'], ['1 ozx4', '2 ozx2'], ['0,5 g'])
    """
    text = cleaned(typed)
    if re.fullmatch(r"0,\d+[^,;]*", text) and len(_at_spaces(text, is_item=True)) == 1:
        return [text]
    items = numbers(text)
    if len(items) == 2 and re.fullmatch(r"\d+,(?:5|25|75) ?[^\d\s,;./][^,;]*", text):
        _question(text, items, [text.replace(",", ".")])
    return _with_last_unit(text, items)


def question_last_unit(entries: Sequence[object], unit: str) -> None:
    """Tell of a file's array whose bare masses are in `unit`, though they go on into another."""
    items = list(map(cleaned, entries))
    if units.MASS.find(notation.unit_after(counted(items[-1])[0])) not in (None, unit):
        text = ", ".join(items)[:LONGEST_TEXT]
        if (alike := _with_last_unit(text, items)) != items:
            doubts.tell(doubts.either(text, f"{unit} for those without a unit", _written(alike)))


def _with_last_unit(text: str, items: list[str]) -> list[str]:
    last = (
        re.fullmatch(r"([^x×*]*\d) ?([^\W\d_x]+\.?)( ?[x×*] ?\d+)?", items[-1]) if items else None
    )
    if not (last and items[1:] and (unit := units.MASS.find(last[2]))):
        return items
    entries = [counted(item) for item in (*items[:-1], last[1] + (last[3] or ""))]
    sizes = [notation.plain(size, unit) for size, _ in entries]
    bare = [size for size in sizes if not isinstance(size, str)]
    if len(bare) < len(sizes):
        return items
    alike = [f"{size.strip()} {unit}" + f"x{n.strip()}" * bool(n) for size, n in entries]
    if bare == sorted(bare) or unit == "g" or (len(bare) > 2 and _is_ordered(bare)):
        return alike
    # A rising list that falls only at its last figure has gone on in a larger unit.
    if len(bare) < 3 or bare[:-1] != sorted(bare[:-1]):
        doubts.tell_or_refuse(text, f"{unit} for the last mass alone", _written(alike))
    return items


def one_or_more(typed: str) -> list[str]:
    """Split a list in whose place one number will do, so that 62,5 may be either."""
    if re.fullmatch(r"(?:\d+,5|0,\d)\D*", text := cleaned(typed)):
        _question(text, text.split(","), [text.replace(",", ".")])
    return numbers(text)


def _has_decimal_commas(groups: Sequence[str]) -> bool | None:
    """Tell whether the commas within a list's items are decimal signs. None is either.

    People list sizes in order, each once, and without a leap such as from 98 to 5.

    >>> _has_decimal_commas(["1,5", "2,5"]), _has_decimal_commas(["0,90", "180,270"])
    (True, False)
    """
    if len(groups) < 2 or not _may_be_decimals(groups):
        return False
    decimals = [found[1] for group in groups if (found := _DECIMAL_COMMA.fullmatch(group))]
    leads = (re.match(r"[+-]?\d{0,15}", item) for group in groups for item in group.split(","))
    apart = [int(lead[0]) for lead in leads if lead and lead[0].strip("+-")]
    if len(set(apart)) < len(apart) or any(re.match(r"0\d", digits) for digits in decimals):
        return True
    leaps = any(map(_LEAP_TO_FIVE.match, groups))
    if (leaps or not _is_ordered(apart)) and set(decimals) <= _HALVES_AND_QUARTERS:
        return True
    if _is_ordered(apart) and any(digits.endswith("0") or digits[2:] for digits in decimals):
        return False
    return None


def _with_decimal_commas(groups: Sequence[str]) -> list[str]:
    """Return the list that is meant if some commas are decimal signs, where anything suggests it.

    Without spaces to go by, that is a disorder which they put right.

    >>> _with_decimal_commas(["0,22,5,45"]), _with_decimal_commas(["0,180,90"])
    (['0', '22.5', '45'], [])
    """
    if _has_decimal_commas(groups) is not False:
        return [group.replace(",", ".") for group in groups]
    items = [item.strip() for group in groups for item in group.split(",")]
    if len(items) == len(groups) or not all(re.fullmatch(r"\d{1,9}", item) for item in items):
        return []
    values, joined = list(map(int, items)), items[:1]
    if _is_ordered(values):
        return []
    for index, item in enumerate(items[1:], start=1):
        around = values[index - 1 : index + 2]
        is_stray = item in _HALVES_AND_QUARTERS and (
            around != sorted(around) or items.count(item) > 1
        )
        if is_stray and "." not in joined[-1]:
            joined[-1] += f".{item}"
        else:
            joined.append(item)
    return joined if all(float(a) < float(b) for a, b in pairwise(joined)) else []


def _may_be_decimals(groups: Sequence[str]) -> bool:
    with_commas = [group for group in groups if "," in group]
    has_points = any(re.search(r"\.\d", group) for group in groups)
    return bool(with_commas) and not has_points and all(map(_DECIMAL_COMMA.fullmatch, with_commas))


def _is_ordered(values: Sequence[float]) -> bool:
    return list(values) in (sorted(values), sorted(values, reverse=True))


def _question(typed: str, taken: Sequence[str], other: Sequence[str]) -> None:
    doubts.tell_or_refuse(typed[:LONGEST_TEXT], _written(taken), _written(other))


def _written(items: Sequence[str]) -> str:
    return '"{}"'.format(", ".join(items)[:LONGEST_TEXT])


def _at_spaces(text: str, *, is_item: bool) -> list[str]:
    """Split where a space parts two numbers, and not 1 1/2, 1 000 or 5 x 3."""
    words = text.split()
    groups = [words[:1]]
    for before, word in pairwise(words):
        is_mixed = before.isdecimal() and re.match(r"\d+/", word)
        is_thousands = re.fullmatch(r"[1-9] \d{3}\D*", f"{before} {word}")
        goes_on = is_mixed or (is_thousands and (is_item or word.startswith("0")))
        if goes_on or _AWAITS_NUMBER.search(before) or not _STARTS_NUMBER.match(word):
            groups[-1].append(word)
        else:
            groups.append([word])
    return [" ".join(group) for group in groups if group]


def counts(typed: str, most: int) -> list[int]:
    """Return the numbers of runs or holes, each from 1 to `most`.

    >>> counts("1; 3 4", 9), counts("holes 2-4,8", 9)
    ([1, 3, 4], [2, 3, 4, 8])
    """
    found: list[int] = []
    text = " ".join(notation.COUNTED_THING.sub(" ", cleaned(typed)).split())
    for item in filter(None, re.split("[,; ]", re.sub(" ?- ?", "-", text))):
        ends = item.split("-") if re.fullmatch(r"\d+-\d+", item) else [item]
        listed = [notation.whole(end, most) for end in ends]
        found += range(min(listed), max(listed) + 1)
    return found


def ends(typed: str) -> list[str]:
    """Split a range. A unit after its last end holds for the first too.

    >>> ends("900-1500"), ends("15 to 25 Hz")
    (['900', '1500'], ['15 Hz', '25 Hz'])
    """
    parts = [part.strip() for part in _RANGE.split(cleaned(typed))]
    if len(parts) == 1:
        parts = numbers(typed)
    if len(parts) != 2 or "" in parts:
        raise RotorbalError("Give the lowest and the highest speed, like 900-1500.")
    first, last = parts
    if first[-1].isdecimal() and not last[-1].isdecimal():
        first = f"{first} {number_and_unit(last)[1]}"
    return [first, last]


def names_or_count(typed: str) -> list[str]:
    """Return the names of new planes or sensors. A lone count stands for 1, 2 and so on.

    >>> names_or_count("left;right"), names_or_count("2"), names_or_count("2,")
    (['left', 'right'], ['1', '2'], ['2'])
    """
    text = cleaned(typed)
    if re.fullmatch(r"[1-9]\d?", text) and int(text) <= MOST_UNNAMED:
        return [str(number + 1) for number in range(int(text))]
    return notation.listed(typed)


def inventory(entries: Sequence[object], mass: Callable[[str], float]) -> dict[float, int | None]:
    """Return how many there are of each mass, where 5x3 is three of 5. None is plenty.

    >>> inventory([1, "5x3", "5 × 1"], notation.number)
    {1.0: None, 5.0: 4}
    """
    if not 1 <= len(entries) <= MOST_MASSES:
        raise RotorbalError(f"List from 1 to {MOST_MASSES} masses, like 1,2,5x3.")
    if "0" in map(str, entries[:-1]):
        raise RotorbalError(
            "No weight has a mass of 0, so this list seems to hold decimal commas and could mean "
            "several things. Write decimal points, like 0.5, 1.5."
        )
    owned: dict[float, int | None] = {}
    for entry in entries:
        size, count = counted(entry)
        before = owned.get(value := mass(size), 0)
        pieces = notation.whole(count, MOST_PIECES) if count else None
        owned[value] = None if before is None or pieces is None else before + pieces
    return owned


def counted(entry: object) -> tuple[str, str]:
    """Split MASSxCOUNT; the count may be empty, and comes first if only the mass has a unit."""
    size, _, count = re.sub("[×*]", "x", cleaned(entry).casefold()).partition("x")
    return (
        (count, size)
        if size.strip().isdecimal() and units.MASS.find(notation.unit_after(count))
        else (size, count)
    )
