"""Change a job's text in place, so that the user's comments and layout stay."""

from collections.abc import Mapping
from typing import Any

from rotorbal.files.toml_edit import Headed, TomlEditor, storable
from rotorbal.job.model import FORMAT, CoastDown, Confirmed, Job, Run, RunSweep, Weights
from rotorbal.job.parse import job_of
from rotorbal.job.values import write_reading, write_weight
from rotorbal.messages import settings_in, template_of
from rotorbal.notices import Notice
from rotorbal.text.figures import write_vector
from rotorbal.text.names import as_key
from rotorbal.text.notation import plain, unit_and_detector
from rotorbal.text.numerals import Doubtful, beyond_doubt

# Tables that get a [heading]; all that lie deeper stand on one line.
_HEADED_DEPTH = {"plane": 2, "on_rotor": 0}


class Document:
    """The text of one job while it is being changed."""

    def __init__(self, text: str) -> None:
        self._editor = TomlEditor(text, newest_format=FORMAT)
        self._root = self._editor.data

    def text(self) -> str:
        return self._editor.text()

    def result(self) -> tuple[str, Job]:
        """Return the text, and the job that is read from it."""
        text, tables = self._editor.result()
        return text, job_of(tables, text)

    def job(self) -> Job:
        """Return the job as it stands now."""
        return job_of(self._root)

    def update(self, changes: Mapping[str, Any]) -> None:
        """Merge `changes` into the job. A table merges key by key, and None deletes a key."""
        for key, value in changes.items():
            _merge(self._root, key, value, headings=_HEADED_DEPTH.get(key, 1))
        if isinstance(typed := changes.get("vibration_unit"), str):
            unit, detector = unit_and_detector(typed)
            if detector:
                self.update({"vibration_unit": unit, "setup": {"detector": detector}})

    def state_detector(self, detector: str | None) -> None:
        """Write down a detector that only a reading or the unit names, before that is rewritten."""
        setup = self._root.get(_spelt(self._root, "setup"), {})
        if detector and _spelt(setup, "detector") not in setup:
            unit = self._root.get(_spelt(self._root, "vibration_unit"))
            self.update({"vibration_unit": unit, "setup": {"detector": detector}})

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
        if before == after and _written(before.weights) == _written(after.weights):
            return
        table, old = self._table(before), _entries(before)
        for key, value in _entries(after).items():
            if key == "readings":  # one by one, since each may have a line and a comment
                changed = {name: new for name, new in value.items() if new != old[key].get(name)}
                _merge(table, key, changed, headings=1)
            elif key == "weights" and value != old[key]:
                stored = table.get(spelt := _spelt(table, key))
                planes = stored if isinstance(stored, dict) else {}
                _put(table, spelt, value and {_spelt(planes, n): w for n, w in value.items()})
            elif value != old[key]:
                _put(table, _spelt(table, key), value)

    def show_clock(self) -> None:
        """Show angles as on a clock from now on, unless the job says `clock = false`."""
        if _spelt(self._root, "clock") not in self._root:
            self.update({"clock": True})

    def drop_warning(self, run: Run, code: str) -> None:
        table = self._table(run)
        stored = table.get(key := _spelt(table, "warnings"), [])
        if len(kept := [w for w in stored if w.get("code") != code]) < len(stored):
            _put(table, key, kept or None)

    def _append(self, key: str, entries: Mapping[str, Any]) -> None:
        table = Headed(storable({name: value for name, value in entries.items() if value}))
        self._root.setdefault(_spelt(self._root, key), []).append(table)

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


def _speed(rpm: float) -> float | str:
    return rpm if isinstance(rpm, Doubtful) else plain(beyond_doubt(f"{rpm:.6g}"))


def _entries(run: Run) -> dict[str, Any]:
    entries = {
        "weights": _written(run.weights),
        "radius_mm": dict(run.radii_mm),
        "readings": {name: write_reading(value) for name, value in run.readings.items()},
        "uncertainty": {name: float(f"{u:.3g}") for name, u in run.uncertainty.items()},
        "velocity_rms": {name: float(f"{v:.4g}") for name, v in run.velocity_rms.items()},
        "rpm": run.rpm and _speed(run.rpm),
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
        "warnings": [_stored(w) for w in run.warnings if w.code != "ambiguous-number"],
        "accepted": list(run.accepted),
        "repeats": run.repeats,
        "simulated": run.simulated,
        "set_aside": run.set_aside,
        "deleted": run.deleted and vars(run.deleted),
    }
    return {key: value or None for key, value in entries.items()}


def _spelt(table: Mapping[str, Any], key: str) -> str:
    """Return `key` as the file spells it."""
    if key in table:
        return key
    wanted = as_key(key)
    return next((typed for typed in table if as_key(typed) == wanted), key)


def _merge(table: dict[str, Any], key: str, value: Any, *, headings: int) -> None:
    key = _spelt(table, key)
    if not isinstance(value, Mapping) or not headings:
        _put(table, key, value)
        return
    target = table[key] if isinstance(table.get(key), dict) else Headed()
    for name, item in value.items():
        _merge(target, name, item, headings=headings - 1)
    if target:
        table[key] = target


def _put(table: dict[str, Any], key: str, value: Any) -> None:
    if value is None:
        table.pop(key, None)
    else:
        table[key] = storable(value)
