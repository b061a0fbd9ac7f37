"""Warnings from any of the packages, in one form."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Protocol

from rotorbal.messages import Message, sentences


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
    accepted: bool = False
    """Whether the user has looked into it, and found it harmless."""

    def about(self, subject: str) -> "Notice":
        """Return the same with `subject`, such as "Run 2", in front."""
        return replace(
            self, message=Message("{subject}: {said}", subject=subject, said=self.message)
        )


def gathered(*groups: Iterable[Coded]) -> tuple[Notice, ...]:
    """Return the warnings of all groups in order, each once."""
    notices = (
        Notice(w.code, sentences(w.message), isinstance(w, Notice) and w.accepted)
        for group in groups
        for w in group
    )
    return tuple(dict.fromkeys(notices))


def warnings_json(warnings: Iterable[Coded]) -> list[dict[str, Any]]:
    return [
        {"code": w.code, "message": str(w.message)} | ({"accepted": True} if w.accepted else {})
        for w in gathered(warnings)
    ]
