"""Warnings from any of the packages, in one form."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol


class Coded(Protocol):
    """Each library stands alone, so each has a warning class of its own with this shape."""

    @property
    def code(self) -> str: ...

    @property
    def message(self) -> str: ...


@dataclass(frozen=True)
class Notice:
    """Something doubtful about a result: a code for programs, a message for people."""

    code: str
    message: str


def gathered(*groups: Iterable[Coded]) -> tuple[Notice, ...]:
    """Return the warnings of all groups in order, each once."""
    return tuple(dict.fromkeys(Notice(w.code, w.message) for group in groups for w in group))


def warnings_json(warnings: Iterable[Coded]) -> list[dict[str, str]]:
    return [{"code": warning.code, "message": warning.message} for warning in warnings]
