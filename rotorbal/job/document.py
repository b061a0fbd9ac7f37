"""Change a job's text in place, so that the user's comments and layout stay."""

from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import AoT, InlineTable

from rotorbal.errors import RotorbalError
from rotorbal.job.model import CoastDown, Confirmed, Job, Run, RunSweep, Weights
from rotorbal.job.values import write_reading, write_weight
from rotorbal.messages import settings_in, template_of
from rotorbal.notices import Notice
from rotorbal.text.names import as_key
from rotorbal.text.notation import plain, write_vector

# Tables that get a [heading]; all that lie deeper stand on one line.
_HEADED_DEPTH = {"plane": 2, "on_rotor": 0}


class Document:
    """The text of one job while it is being changed."""

    def __init__(self, text: str) -> None:
        self._newline = "\r\n" if "\r\n" in text else "\n"
        text = text.replace("\r\n", "\n")
        self._root = tomlkit.parse(text if not text or text.endswith("\n") else text + "\n")

    def text(self) -> str:
        return self._root.as_string().replace("\n", self._newline)

    def update(self, changes: Mapping[str, Any]) -> None:
        """Merge `changes` into the job. A table merges key by key, and None deletes a key."""
        for key, value in changes.items():
            _merge(self._root, key, value, headings=_HEADED_DEPTH.get(key, 1))

    def append_run(self, run: Run) -> None:
        """Add a run. From now on it says what is on the rotor."""
        self.update({"on_rotor": None, "finished_after_run": None})
        self._append("run", _entries(run) | {"repeats": self._entry(run.repeats)})

    def append_coast_down(self, coast_down: CoastDown) -> None:
        settings = coast_down.settings.to_mapping()
        sweep = coast_down.sweep and _sweep(coast_down.sweep)
        own = {"settings": settings, "sweep": sweep, "after_run": len(self._runs())}
        self._append("coast_down", vars(coast_down) | own)

    def update_coast_down(self, index: int, sweep: RunSweep) -> None:
        tables: Any = self._root[_spelt(self._root, "coast_down")]
        _put(tables[index], _spelt(tables[index], "sweep"), _sweep(sweep))

    def confirm(self, job: Job, confirmed: Confirmed) -> None:
        entries = {
            "weights": _written(confirmed.weights) or None,
            "radius_mm": job.radii_mm(confirmed.weights) or None,
            "repeats": self._entry(confirmed.repeats),
        }
        self.update({"on_rotor": {"after_run": len(self._runs())} | entries})

    def update_run(self, before: Run, after: Run) -> None:
        """Rewrite those keys of a run whose value changed."""
        table, old = self._table(before), _entries(before)
        for key, value in _entries(after).items():
            if key == "readings":  # one by one, since each may have a line and a comment
                changed = {name: new for name, new in value.items() if new != old[key].get(name)}
                _merge(table, key, changed, headings=1)
            elif value != old[key]:
                _put(table, _spelt(table, key), value)

    def show_clock(self) -> None:
        """Show angles as on a clock from now on, unless the job says `clock = false`."""
        if _spelt(self._root, "clock") not in self._root:
            self.update({"clock": True})

    def drop_warning(self, run: Run, code: str) -> None:
        table = self._table(run)
        stored = table.get(key := _spelt(table, "warnings"), [])
        if len(kept := [w.unwrap() for w in stored if w.get("code") != code]) < len(stored):
            _put(table, key, kept or None)

    def _append(self, key: str, entries: Mapping[str, Any]) -> None:
        key = _spelt(self._root, key)
        entries = {name: value for name, value in entries.items() if value}
        if key in self._root and not isinstance(self._root[key], AoT):
            tables: Any = self._root[key]
            tables.append(tomlkit.value(_text(entries)))  # typed as run = [{ ... }]
            return
        # Added as text, a table always lands at the very end, below any closing comment.
        body = "".join(f"{name} = {_text(value)}\n" for name, value in entries.items())
        self._root = tomlkit.parse(f"{self._root.as_string().rstrip()}\n\n[[{key}]]\n{body}")

    def _runs(self) -> Any:
        return self._root.get(_spelt(self._root, "run"), [])

    def _entry(self, number: int | None) -> int | None:
        """Return a run's number in the file, where deleted runs count too."""
        tables = enumerate(self._runs(), start=1)
        kept = [entry for entry, table in tables if _spelt(table, "deleted") not in table]
        return number and kept[number - 1]

    def _table(self, run: Run) -> Any:
        entry = run.number if run.deleted else self._entry(run.number)
        assert entry
        return self._runs()[entry - 1]


def _written(weights: Weights) -> dict[str, Any]:
    each = {name: list(map(write_weight, pieces)) for name, pieces in weights.items()}
    return {name: texts if len(texts) > 1 else texts[0] for name, texts in each.items()}


def _stored(warning: Notice) -> dict[str, Any]:
    template = template_of(warning.message) if settings_in(warning.message) else None
    return {"code": warning.code, "message": str(warning.message), "template": template}


def _sweep(sweep: RunSweep) -> dict[str, Any]:
    return {
        "direction": sweep.direction,
        "rpm": [float(f"{rpm:.5g}") for rpm in sweep.rpm],
        "readings": {name: [write_vector(z, 4) for z in zs] for name, zs in sweep.readings.items()},
        "uncertainty": {
            name: [float(f"{u:.2g}") for u in radii] for name, radii in sweep.uncertainty.items()
        },
    }


def _entries(run: Run) -> dict[str, Any]:
    entries = {
        "weights": _written(run.weights),
        "radius_mm": dict(run.radii_mm),
        "readings": {name: write_reading(value) for name, value in run.readings.items()},
        "uncertainty": {name: float(f"{u:.3g}") for name, u in run.uncertainty.items()},
        "velocity_rms": {name: float(f"{v:.4g}") for name, v in run.velocity_rms.items()},
        "rpm": run.rpm and plain(f"{run.rpm:.6g}"),
        "slope": {name: write_vector(slope.value, 4) for name, slope in run.slopes.items()},
        "slope_uncertainty": {
            name: float(f"{slope.uncertainty:.3g}") for name, slope in run.slopes.items()
        },
        "time": run.time,
        "note": run.note,
        "file": run.file,
        "digest": run.digest,
        "capture": run.capture,
        "settings": run.settings and run.settings.to_mapping(),
        "signature": run.signature and run.signature.to_table(),
        "sweep": run.sweep and _sweep(run.sweep),
        "warnings": list(map(_stored, run.warnings)),
        "accepted": list(run.accepted),
        "repeats": run.repeats,
        "simulated": run.simulated,
        "set_aside": run.set_aside,
        "deleted": run.deleted and vars(run.deleted),
    }
    return {key: value or None for key, value in entries.items()}


def _spelt(table: Mapping[str, Any], key: str) -> str:
    """Return `key` as the file spells it."""
    wanted = as_key(key)
    return next((typed for typed in table if as_key(typed) == wanted), key)


def _merge(table: Any, key: str, value: Any, *, headings: int) -> None:
    key = _spelt(table, key)
    if not isinstance(value, Mapping) or not headings:
        _put(table, key, value)
        return
    is_new = not isinstance(table.get(key), Mapping)
    inner = tomlkit.inline_table() if isinstance(table, InlineTable) else tomlkit.table()
    target = inner if is_new else table[key]
    for name, item in value.items():
        _merge(target, name, item, headings=headings - 1)
    if is_new and target:
        table[key] = target


def _put(table: Any, key: str, value: Any) -> None:
    if value is None:
        table.pop(key, None)
    elif table.get(key) != value:
        table[key] = tomlkit.value(_text(value))


def _text(value: Any) -> str:
    """Write a value on one line."""
    if isinstance(value, Mapping):
        pairs = ", ".join(
            f"{tomlkit.key(name).as_string()} = {_text(item)}"
            for name, item in value.items()
            if item is not None
        )
        return f"{{ {pairs} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, str):
        return _quoted(value)
    try:
        return str(tomlkit.item(value).as_string())
    except ValueError:
        raise RotorbalError(f"{value!r:.40} cannot be stored in a job.") from None


def _quoted(text: str) -> str:
    """Quote for TOML 1.0, which Python reads; tomlkit would write an escape as 1.1's \\e."""
    text = text.encode("utf-8", "replace").decode()
    escapes = {'"': '\\"', "\\": "\\\\", "\n": "\\n"}
    inside = "".join(
        escapes.get(char, f"\\u{ord(char):04x}" if char < " " or char == "\x7f" else char)
        for char in text
    )
    return f'"{inside}"'
