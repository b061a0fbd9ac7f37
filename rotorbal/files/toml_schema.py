"""Check a TOML file's tables against annotated classes, and name any mistake with its place.

pydantic could do this, but loading it takes longer than NumPy, and every command reads a job.
"""

from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime
from types import NoneType, SimpleNamespace, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from rotorbal.errors import RotorbalError
from rotorbal.messages import Message, message_of
from rotorbal.text import units
from rotorbal.text.names import as_key, suggestion

# No list or table of ours comes near this.
MAX_ENTRIES = 5000
# In `Annotated`, beside a tuple: one value stands for a list of one, as [drum] does for [[drum]].
ONE_OR_MORE = object()

_CALLED: dict[type, str] = {
    str: "a string", int: "an integer", bool: "true or false", dict: "a table",
    tuple: "a list in square brackets, with commas between its items",
    datetime: "a date and time, like 2026-12-20 or 2026-12-20T10:30:00",
}  # fmt: skip
_TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "on", "1", "1.0"), True),
    **dict.fromkeys(("false", "f", "no", "n", "off", "0", "0.0"), False),
}


class Table(SimpleNamespace):
    """A TOML table whose keys may be in any letter case, and must all be known.

    A key's annotation is its type, or `Annotated` with the function that reads it. A key without
    a default must be there.
    """


T = TypeVar("T", bound=Table)


def validate(data: dict[str, Any], model: type[T]) -> T:
    table: T = _converted(data, model, "")
    return table


def _converted(value: Any, kind: Any, where: str) -> Any:
    if kind is Any:
        return value
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        options = [option for option in arguments if option is not NoneType]
        is_ready = type(value) in arguments and not isinstance(value, dict | list)
        return value if is_ready else _converted(value, options[0], where)
    if origin is Annotated:
        if arguments[1] is ONE_OR_MORE:
            return _converted(value if isinstance(value, list) else [value], arguments[0], where)
        try:
            return arguments[1](value)
        except RotorbalError as error:
            raise _mistake(where, message_of(error)) from None
    if origin is tuple:
        items = enumerate(_as(tuple, value, where), start=1)
        return tuple(_converted(item, arguments[0], f"{where} {n}") for n, item in items)
    if origin is dict:
        entries = _as(dict, value, where).items()
        return {key: _converted(one, arguments[1], _inside(where, key)) for key, one in entries}
    if issubclass(kind, Table):
        return _table(_as(dict, value, where), kind, where)
    return _as(kind, value, where)


def _table(typed: dict[str, Any], model: type[T], where: str) -> T:
    kinds, given = model.__annotations__, {}
    for spelt, value in typed.items():
        if (key := as_key(spelt)) not in kinds:
            hint = _in_other_unit(key, value, kinds) or suggestion(spelt, list(kinds))
            raise _mistake(where, f'The key "{spelt[:100]}" is unknown. {hint}')
        if key in given:
            raise _mistake(where, f'The key "{key}" is spelt in two ways. Use one spelling.')
        if isinstance(value, list | dict) and len(value) > MAX_ENTRIES:
            raise _mistake(where, f'"{key}" has over {MAX_ENTRIES} entries. Check the file.')
        given[key] = value
    values = {}
    for key, kind in kinds.items():
        if key in given:
            values[key] = _converted(given[key], kind, _inside(where, key))
        elif hasattr(model, key):
            values[key] = getattr(model, key)
        else:
            raise _mistake(_inside(where, key), "This key is missing. Add it.")
    return model(**values)


def _in_other_unit(key: str, value: Any, known: Collection[str]) -> str:
    """Whoever only renamed radius_in to radius_mm would change its value."""
    stem, _, unit = key.rpartition("_")
    for own, kind in (("mm", units.LENGTH), ("kg", units.MASS), ("rpm", units.SPEED)):
        if f"{stem}_{own}" in known and kind.find(unit):
            return f'Write {stem}_{own} = "{value!s:.40} {unit}".'
    return ""


def _as(kind: type, value: Any, where: str) -> Any:
    """Return a value as `kind`, which it may also be in quotes."""
    with suppress(ValueError, KeyError, OverflowError, OSError):
        if kind is bool:
            return _TRUTHS[str(value).lower()]
        if kind is int and isinstance(value, int | float | str) and float(value) % 1 == 0:
            return int(float(value))
        if kind is datetime and isinstance(value, str | date):
            return datetime.fromisoformat(str(value))
        if kind is datetime and isinstance(value, int | float):
            return datetime.fromtimestamp(value).astimezone()
        if isinstance(value, list | tuple if kind is tuple else kind):
            return value
    raise _mistake(where, f"It should be {_CALLED[kind]}, not {value!r:.60}.")


def _inside(where: str, key: str) -> str:
    return f"{where}, {key:.100}" if where else f"{key:.100}"


def _mistake(where: str, problem: str) -> RotorbalError:
    template = "{where}: {problem}" if where else "{problem}"
    return RotorbalError(Message(template, where=where, problem=problem))
