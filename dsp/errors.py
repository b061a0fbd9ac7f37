"""Refusals and warnings."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from string import Formatter
from typing import Any, Self


class Message(str):
    """Words that name a setting, which each front end may call by a name of its own.

    A field of `template` that is not among `values` is a setting, shown by its keyword.

    >>> Message("Channel {name} is silent. Choose another with {tacho}.", name="2")
    'Channel 2 is silent. Choose another with `tacho`.'
    """

    template: str
    values: Mapping[str, object]

    def __new__(cls, template: str, /, **values: object) -> Self:
        fields = {field: f"`{field}`" for _, field, _, _ in Formatter().parse(template) if field}
        message = super().__new__(cls, template.format_map(fields | values))
        message.template, message.values = template, values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), self.template, **self.values), ()


class DspError(Exception):
    """The samples or settings give no meaningful answer. The message has the cause and the cure."""


class NoTacho(DspError):
    """The shaft's speed and angle cannot be told from the samples, or not yet."""


@dataclass(frozen=True)
class Notice:
    """Something doubtful about a result. Programs go by `code`; `message` is for people."""

    code: str
    message: str
