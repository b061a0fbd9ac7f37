"""A line's shape is its text with the numbers taken out. Shapes that take turns are one sample."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from daq.formats.rows.cadence import is_clock
from daq.formats.rows.columns import mostly
from daq.formats.rows.names import Hint, hint, is_mark
from daq.formats.table.cells import FREE_NUMBER, LEVEL, STAMP, Notation, seconds_of_day, unstamped
from daq.formats.table.rows import skeletons
from daq.source import DaqError

NUMBER, JOINT, LOST = "\x01", " | ", "\ufffd"
# The order of the shapes is learnt from this many lines. It must hold in this share of at least
# so many samples, which have no more lines than the last figure.
WINDOW_LINES, MIN_CYCLE_SHARE, MIN_CYCLES, MAX_CYCLE_LINES = 600, 0.6, 3, 40
MAX_CYCLE_LINE_CHARACTERS = 500
# Room for every channel with a label. Looking no further keeps absurd lines from being slow.
MAX_SHAPE_CHARACTERS = 8000

_FULL_STAMP = rf"(?<![\w.:])(?=[^:\n]{{1,40}}+:[0-9]{{2}}:){STAMP}"
_VALUE = {
    mark: re.compile(
        rf"({_FULL_STAMP}|{number}|(?<![\w.]){LEVEL}(?=[\t ]*+(?:[,;|)\]}}]|$)|\s\w+[:=]))"
    )
    for mark, number in ((".", FREE_NUMBER), (",", FREE_NUMBER.replace(r"\.", "[.,]")))
}
_BARE_GROUP = re.compile(r"(?<=\n\n)(?:[-+.0-9]++ ?\n){2,8}(?=\n)")
_ABSENT = re.compile(r"\b(?:nan|inf|n/?a|null|none)\b", re.I)


def pieces(line: str, decimal: str = ".") -> list[str]:
    """Return a line's texts, with a value between each two.

    >>> pieces("x1=-0.5 m/s^2")
    ['x1=', '-0.5', ' m/s^2']
    """
    return _VALUE[decimal].split(line[:MAX_SHAPE_CHARACTERS])


def shape(line: str, decimal: str = ".") -> str:
    """Return a line with its values taken out, and without spaces that only pad them."""
    marked = " ".join(NUMBER.join(pieces(line, decimal)[::2]).split())
    return re.sub(r" ?([^\w ]) ?", r"\1", marked)


def wording(line: str) -> str:
    """Return a line's words and where it has values, however many. Empty cells do not change it."""
    marked = _ABSENT.sub(NUMBER, NUMBER.join(pieces(unstamped(line))[::2]))
    return re.sub(f"{NUMBER}+", NUMBER, re.sub(rf"[^\w{NUMBER}]", "", marked))


@dataclass(frozen=True)
class Cycle:
    """The wordings of the lines that make up one sample, in their order."""

    wordings: tuple[str, ...]
    by_skeleton: dict[bytes, str]
    is_stamped: bool
    """A terminal has put the time before each line. That of a sample's first is kept."""
    is_doubtful: bool
    """The tacho's line could as well belong to the next sample, or to the last."""

    def fold(self, lines: list[str], held: list[str]) -> list[str]:
        """Join each sample's lines into one, and pass others on. `held` is the sample so far."""
        folded, order = [], self.wordings
        for line, skeleton in zip(lines, skeletons("\n".join(lines)).split(b"\n"), strict=False):
            own = self.by_skeleton.get(skeleton) or wording(line)
            is_placed = own not in order
            if is_placed:
                folded.append(line)
            while not is_placed:
                is_placed = own == order[len(held)]
                text = unstamped(line) if self.is_stamped and held else line
                held.append(text if is_placed else LOST)
                if len(held) == len(order):
                    folded.append(JOINT.join(held))
                    held.clear()
        return folded


def find_cycle(given: Sequence[str]) -> tuple[Cycle, int] | None:
    """Return the cycle and its first line, if samples take several lines without a time in each."""
    numbers = [n for n, line in enumerate(given) if line]
    lines = [given[n] for n in numbers]
    window = lines[max(len(lines) // 2, len(lines) - WINDOW_LINES) - len(lines) // 4 :]
    window = [line for line in window[:WINDOW_LINES] if len(line) < MAX_CYCLE_LINE_CHARACTERS]
    if (
        len(set(skeletons("\n".join(window)).split(b"\n"))) < 2
        and len({*map(wording, window[:MAX_CYCLE_LINES])}) < 2
    ):
        return None
    worded = [(wording(line), line) for line in window]
    order = _usual_order([own for own, _ in worded])
    numeric = [own for own in order if NUMBER in own]
    if len(numeric) < 2:
        return None
    # A coarse clock moves only over many lines.
    spread = [(wording(line), line) for line in lines[:: MAX_CYCLE_LINES + 1]]
    if all(_is_timed(own, worded) or _is_timed(own, spread) for own in numeric):
        return None
    first = next((n for n in range(len(lines)) if _opens(order, lines[n : n + len(order)])), None)
    if first is None:
        return None
    parted = _after_a_break(order, given[numbers[first] :][:WINDOW_LINES])
    start, is_doubtful = _start(order, worded, lines[: first + 1], parted)
    seen = {(skeletons(line), own) for own, line in worded}
    counts = Counter(skeleton for skeleton, _ in seen)
    by_skeleton = {skeleton: own for skeleton, own in seen if counts[skeleton] == 1}
    is_stamped = unstamped(window[0]) != window[0]
    cycle = Cycle(order[start:] + order[:start], by_skeleton, is_stamped, is_doubtful)
    return cycle, numbers[first]


def refuse_bare_groups(lines: Sequence[str], name: str) -> None:
    """Refuse a sample's values on lines of their own, which would pass for a single channel."""
    window = lines[len(lines) // 2 :][:WINDOW_LINES]
    groups = _BARE_GROUP.findall("\n".join(window))
    for size, count in Counter(group.count("\n") for group in groups).most_common(1):
        if count >= MIN_CYCLES and (size + 1) * count > MIN_CYCLE_SHARE * len(window):
            raise DaqError(
                f"{name} has one bare number on each line, in groups of {size}. Print a sample's "
                "values on one line with commas between them, or give each a label, as in x: 0.5."
            )


def _opens(order: Sequence[str], lines: Sequence[str]) -> bool:
    """Tell a sample's line from boot prose that happens to be worded alike."""
    return wording(lines[0]) in order and 2 * sum(wording(x) in order for x in lines) > len(order)


def _usual_order(wordings: Sequence[str]) -> tuple[str, ...]:
    """Return the longest order in which wordings keep coming, leaving out the rarer ones."""
    counts = Counter(wordings)
    for rarest, least in reversed(counts.most_common(MAX_CYCLE_LINES)):
        common = [own for own in wordings if counts[own] >= least]
        starts = [n for n, own in enumerate(common) if own == rarest]
        orders = Counter(tuple(common[a:b]) for a, b in pairwise(starts))
        for order, count in orders.most_common(1):
            # What comes three times running is several samples, between slower lines.
            is_one = len(order) <= MAX_CYCLE_LINES and not re.search(
                r"(?s)(.+)\1\1", "".join(chr(order.index(own)) for own in order)
            )
            if is_one and count >= max(MIN_CYCLES, MIN_CYCLE_SHARE * least):
                return order
    return ()


def _is_timed(own: str, worded: Sequence[tuple[str, str]]) -> bool:
    rows = [
        pieces(unstamped(line), "," if re.search("[;\t]", line) else ".")[1::2]
        for other, line in worded
        if other == own
    ]
    columns = list(zip(*rows, strict=False))
    return len(columns) > 1 and any(
        is_clock([seconds_of_day(c) if ":" in c else Notation(",").number(c) for c in cells])
        for cells in columns
    )


def _after_a_break(order: Sequence[str], lines: Sequence[str]) -> list[int]:
    """Return the place in `order` that follows clearly the most empty lines and rules, if any."""
    breaks, run = Counter[str](), 0
    for own in map(wording, lines):
        breaks[own] += run * (own != "" and order.count(own) == 1)
        run = 0 if own else run + 1
    (own, most), (_, second) = [*breaks.most_common(2), ("", 0)][:2]
    is_clear = MIN_CYCLE_SHARE * most > second and most > len(lines) / len(order) / 4
    return [order.index(own)] if is_clear else []


def _start(
    order: Sequence[str], worded: list[tuple[str, str]], opening: Sequence[str], parted: list[int]
) -> tuple[int, bool]:
    """Return which line opens a sample, and whether that leaves the tacho's sample in doubt.

    A break, a line of time and the log's first line have a vote each; the last not if it may have
    been cut out of a running stream.
    """
    size, examples = len(order), dict(worded)
    labels = [pieces(unstamped(examples[own]))[0] for own in order]
    before = opening[-2] if len(opening) > 1 else ""
    is_cut = any(own.endswith(wording(before).lstrip(NUMBER)) for own in order) or "PuTTY" in before
    first = order.index(wording(opening[-1]))
    times = [
        n
        for n, label in enumerate(labels)
        if (said := hint(label, "")) is Hint.TIME
        or (said is Hint.MAYBE_TIME and len(label.split()) == 1)
    ]
    signals = [n for n, own in enumerate(order) if NUMBER in own and n not in times]
    tachos = [n for n in signals if is_mark(labels[n]) or _is_a_bit(order[n], worded)]

    def before_tacho(start: int) -> list[bool]:
        return [(n - start) % size < (tacho - start) % size for n in signals for tacho in tachos]

    # A rule that the log opens with stands above each sample, not below it.
    votes = [first if not order[first] and n == (first + 1) % size else n for n in parted]
    whole = [] if is_cut else [first]
    votes = [*whole, *votes, *times[:1]] if votes else [*times[:1], *whole]
    guesses = [(n + 1) % size for n in tachos if is_mark(labels[n])]
    guesses += [*(n for n, own in enumerate(order) if re.match("(?i)acc", own)), first]
    pairings = list(map(before_tacho, votes))
    start = max(
        votes or guesses[:1], key=lambda n: (votes.count(n), pairings.count(before_tacho(n)))
    )
    return start, bool(tachos) and not mostly([own == before_tacho(start) for own in pairings])


def _is_a_bit(own: str, worded: Sequence[tuple[str, str]]) -> bool:
    return {"".join(pieces(unstamped(x))[1::2]) for other, x in worded if other == own} == {*"01"}
