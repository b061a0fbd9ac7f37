"""Messages that name a setting."""

from collections.abc import Mapping
from functools import partial
from string import Formatter
from typing import Any, Self


class Message(str):
    """Words that name a setting, which each front end may call by a name of its own.

    A field of `template` that is not among `values` is a setting, shown by its keyword.

    >>> Message("{name} has two inputs. Ask for fewer with {inputs}.", name="USB")
    'USB has two inputs. Ask for fewer with `inputs`.'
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
