"""The keys of a job file that the Set up page shows and changes, as the text of its fields."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rotorbal.acquisition.setup import OPENING, SCALES
from rotorbal.acquisition.sources import SIM, kind_of
from rotorbal.errors import RotorbalError
from rotorbal.files import tomlfile
from rotorbal.job.model import Job
from rotorbal.text import notation
from rotorbal.text.names import as_key

_TOP = {
    "name", "notes", "rotation", "mass_unit", "vibration_unit", "phase", "angles", "amplitudes",
    "clock",
}  # fmt: skip
_TABLES = {
    "plane": {"radius_mm", "z_mm", "holes", "first_hole_deg", "blocked", "max_mass"},
    "machine": {
        "rotor_mass_kg", "service_rpm", "grade", "centre_z_mm", "size", "support",
        "repeatability_percent", "placement_deg", "placement_percent",
    },
    "stock": {"masses"},
    "solve": {"method", "rpm_range"},
    "setup": {
        "source", "tacho", "channels", "inputs", "rate_hz", "baud", "time_limit_s",
        "sensitivity_mv_g", "full_scale_v", "counts_per_g", "highpass_hz", "detector", "marks",
        "rpm_hint", "at_rpm", "sweep",
    },
}  # fmt: skip
_NAMES = {"source", "tacho", "channels"}
_ON = "on"
_SWITCHES = {"clock", "sweep"}
_LISTS = {"blocked", "masses", "rpm_range"}
_ONE_OR_MORE = {"holes", "sensitivity_mv_g", "counts_per_g"}
# Changing one of these would give the runs already made another meaning.
FIXED_BY_RUNS = ("mass_unit", "vibration_unit", "phase", "angles", "detector")
# Where there are other separators, a comma between digits is a decimal sign.
_SEPARATOR = re.compile(r"\s*;\s*|,\s+|(?<![xX×\s])\s+(?=[\d.])")
_RANGE = re.compile(r"\s*(?:to|[-–:]|\.\.+)\s*")

Key = Sequence[str]


def fields_of(job: Job, path: Path) -> dict[str, Any]:
    """Return the settings as they are typed in the file, nested as they are there."""
    typed = tomlfile.parse(tomlfile.read_text(path))

    def table(*key: str) -> dict[str, str]:
        return {name: _text(_find(typed, *key, name)) for name in _TABLES[key[0]]}

    fields: dict[str, Any] = {name: _text(vars(job)[name]) for name in _TOP}
    fields |= {name: table(name) for name in _TABLES if name != "plane"}
    fields["plane"] = {name: table("plane", name) for name in job.plane_names}
    fields["solve"]["rpm_range"] = fields["solve"]["rpm_range"].replace(", ", " to ")
    fields["vibration_unit"] = job.vibration_unit if job.unit_stated or job.runs else ""
    fields["foreign_source"] = None if job.setup.source else fields["setup"]["source"]
    fields["setup"] |= {"source": job.setup.source or "", "channels": job.setup.channels or []}
    return fields


def change_for(job: Job, key: Key, typed: str | list[str]) -> dict[str, Any]:
    """Return what to merge into the job file when one field is changed."""
    *tables, name = key
    depth = 2 if tables[:1] == ["plane"] else 1
    known = _TABLES.get(tables[0], ()) if len(tables) == depth else _TOP if not tables else ()
    if name not in known or (depth == 2 and tables[1] not in job.plane_names):
        raise RotorbalError("That setting can only be changed in the job file.")
    if name in FIXED_BY_RUNS and job.has_readings:
        raise RotorbalError("The runs so far depend on this setting. Start a new job to change it.")
    change: dict[str, Any] = {name: _value(name, typed)}
    if name == "source":
        if job.runs and (kind_of(job.setup.source) is SIM) != (kind_of(str(typed)) is SIM):
            raise RotorbalError("Simulated and real runs cannot share a job. Start a new one.")
        change = dict.fromkeys((*OPENING, "tacho", "channels")) | change
    elif name in SCALES and change[name]:
        change = dict.fromkeys(SCALES) | change
    elif name == "holes" and not change[name]:
        change["blocked"] = None
    elif name == "masses" and not change[name]:
        return {"stock": None}
    for table in reversed(tables):
        change = {table: change}
    return change


def _value(name: str, typed: str | list[str]) -> Any:
    if isinstance(typed, list):
        if name != "channels":
            raise RotorbalError("This setting takes one text, not a list.")
        return typed or None
    text = typed.strip()
    if name in _SWITCHES:
        # Off is stated: a job that is silent shows the clock once an angle is typed so.
        return text == _ON
    if not text or name in _TOP | _NAMES:
        return text or None
    if name not in _LISTS | _ONE_OR_MORE:
        return notation.plain(text)
    items = _SEPARATOR.split(_RANGE.sub("; ", text) if name == "rpm_range" else text)
    if len(items) == 1 and (text.count(",") > 1 or name in (*_LISTS, "holes")):
        items = notation.listed(text)
    numbers = [notation.plain(item) for item in items if item]
    return numbers[0] if len(numbers) == 1 and name in _ONE_OR_MORE else numbers


def _find(table: Any, *key: str) -> Any:
    for name in key:
        entries = table.items() if isinstance(table, Mapping) else ()
        table = next((value for typed, value in entries if as_key(typed) == as_key(name)), None)
    return table


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if isinstance(value, bool):
        return _ON * value
    return "" if value is None else str(value)
