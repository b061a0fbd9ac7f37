"""What commands print. Results go to standard output; all else goes to standard error."""

import json
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Annotated, Any, TextIO

import typer

from rotorbal.notices import Coded, Notice, gathered, warnings_json
from rotorbal.text import doubts
from rotorbal.text.direction import isolated
from rotorbal.text.names import printable

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Force = Annotated[bool, typer.Option("--force", help="Replace output files that exist.")]

# Work that is over sooner needs no bar, and need not pay for importing one.
_PROGRESS_AFTER_S = 0.5
_WIDTH = 96
_DOUBTS: ContextVar[Sequence[Notice]] = ContextVar("doubts", default=())


class _ClockLine:
    """The line that `working` keeps on the terminal, which makes way for all else."""

    def __init__(self) -> None:
        self._lock, self._width = threading.Lock(), 0

    def show(self, line: str) -> None:
        with self._lock:
            print(line, end="\r", file=sys.stderr, flush=True)
            self._width = len(line)

    @contextmanager
    def hidden(self) -> Iterator[None]:
        with self._lock:
            if self._width:
                print(" " * self._width, end="\r", file=sys.stderr, flush=True)
                self._width = 0
            yield


_CLOCK = _ClockLine()


def examples(*lines: str) -> str:
    """Return a command's epilog. The \\b keeps the lines from being run together."""
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)


def say(text: str = "") -> None:
    _print(text, sys.stdout)


def tell(text: str) -> None:
    """Print something that is not the result, so that it stays out of pipes."""
    _print(text, sys.stderr)


def _print(text: str, file: TextIO) -> None:
    """Only a terminal reorders text. A pipe gets no invisible marks, which would hinder grep."""
    with _CLOCK.hidden():
        print(
            isolated(printable(text)) if file.isatty() else printable(text), file=file, flush=True
        )


@contextmanager
def telling_doubts() -> Iterator[None]:
    """Print each doubt about a typed value once, and add it to the warnings of a JSON result."""
    told: list[Notice] = []

    def hear(doubt: Notice) -> None:
        if doubt not in told:
            told.append(doubt)
            tell_warnings([doubt])

    token = _DOUBTS.set(told)
    try:
        with doubts.heard_by(hear):
            yield
    finally:
        _DOUBTS.reset(token)


def say_json(result: dict[str, Any]) -> None:
    if told := warnings_json(_DOUBTS.get()):
        result = result | {"warnings": [*result.get("warnings", ()), *told]}
    with _CLOCK.hidden():
        print(json.dumps(result, indent=2, allow_nan=False), flush=True)


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """Print columns: the first `left` of them flush left, the others flush right."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = (
            cell + pad if index < left else pad + cell
            for index, (cell, pad) in enumerate(zip(line, pads, strict=True))
        )
        say("   ".join(cells).rstrip())


def say_wrapped(text: str) -> None:
    """Print prose, in lines that fit a terminal. In a pipe it stays one line, for grep."""
    if sys.stdout.isatty():
        width = min(_WIDTH, shutil.get_terminal_size().columns - 1)
        text = textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)
    say(text)


def say_warnings(warnings: Iterable[Coded]) -> None:
    """Print warnings with the result that they belong to."""
    for warning in gathered(warnings):
        say_wrapped(f"Warning ({warning.code}): {warning.message}")


def tell_warnings(warnings: Iterable[Coded]) -> None:
    """Print warnings whose result is data for a pipe."""
    for warning in gathered(warnings):
        tell(f"Warning ({warning.code}): {warning.message}")


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Give a function that takes the fraction done. Slow work on a terminal shows a bar."""
    began = time.monotonic()
    update: Callable[[float], None] | None = None

    def advance(fraction: float) -> None:
        nonlocal update
        if update:
            update(fraction)
        elif time.monotonic() - began > _PROGRESS_AFTER_S and sys.stderr.isatty():
            update = stack.enter_context(_bar(label))

    with ExitStack() as stack:
        yield advance


@contextmanager
def working(label: str) -> Iterator[None]:
    """Show on a terminal that slow work of unknown length goes on, and for how long it has."""
    done, began = threading.Event(), time.monotonic()

    def show() -> None:
        while not done.wait(_PROGRESS_AFTER_S):
            _CLOCK.show(f"{label}: {time.monotonic() - began:.0f} s. Ctrl-C stops.")
        with _CLOCK.hidden():
            pass

    clock = threading.Thread(target=show if sys.stderr.isatty() else None, daemon=True)
    clock.start()
    try:
        yield
    finally:
        done.set()
        clock.join()


@contextmanager
def _bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(label)), total=1)
        yield lambda fraction: bar.update(task, completed=fraction)
