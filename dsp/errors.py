"""Refusals and warnings."""

from dataclasses import dataclass


class DspError(Exception):
    """The samples or settings give no meaningful answer. The message has the cause and the cure."""


class NoTacho(DspError):
    """The shaft's speed and angle cannot be told from the samples, or not yet."""


@dataclass(frozen=True)
class Notice:
    """Something doubtful about a result. Programs go by `code`; `message` is for people."""

    code: str
    message: str
