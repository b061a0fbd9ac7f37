"""The jobs and sources that a page may use, and which of the two go together."""

from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import sims
from daq.card import list_cards
from daq.serial_adc import list_ports
from daq.source import DaqError
from rotorbal.acquisition.sources import split_source
from rotorbal.errors import RotorbalError
from rotorbal.job.model import Job
from rotorbal.job.parse import load_job
from rotorbal.screen.folder import Folder


@dataclass
class Bench:
    """`given` is the command line's source. It alone is trusted to be any path or port.

    It serves the jobs in `lent` until a page chooses another.
    """

    folder: Folder
    given: str | None = None
    lent: set[str] = field(default_factory=set)

    def load(self, name: str) -> Job:
        """Return a job with the source in force, or with none if its own is out of bounds."""
        job = load_job(self.folder.job(name))
        source = job.setup.source
        if self.given and name in self.lent:
            source = self.given
        elif source and not self._stays_inside(source):
            source = None
        if not source:
            return replace(job, setup=job.setup.without("source"))
        if split_source(source)[0] != split_source(job.setup.source or source)[0]:
            job = replace(job, setup=job.setup.without("rate_hz", "inputs", "baud", "time"))
        return replace(job, setup=replace(job.setup, source=source))

    def source_of(self, job: Job) -> str:
        if not job.setup.source:
            raise RotorbalError("This job has no source to measure from. Choose one under Set up.")
        self.check(job.setup.source)
        return job.setup.source

    def check(self, source: str) -> None:
        """Refuse a source that could reach a file or a device beyond those on offer."""
        kind, name = split_source(source)
        if source == self.given:
            return
        if not self._stays_inside(source):
            raise RotorbalError(
                "The screen opens only the sources in its list. Upload a recording, or start "
                "again and name this source: `rotorbal ui JOB --source SOURCE`."
            )
        if kind == "serial" and name:
            present = (known for port in list_ports() for known in (port.device, port.identity))
            if name not in present:
                raise RotorbalError(
                    f"The serial port {name} is not there. Plug the board in, or choose another "
                    "source under Set up."
                )

    def choices(self) -> dict[str, Any]:
        """List the sources on offer. Asking the sound system may take a few seconds."""
        try:
            cards, problem = list_cards(), ""
        except DaqError as error:
            cards, problem = [], str(error)
        groups = {
            "From the command line": {self.given: self.given} if self.given else {},
            "Sound cards": {f"card:{card.identity}": card.name for card in cards},
            "Serial boards": {
                f"serial:{port.identity}": f"{port.device} {port.description}".strip()
                for port in list_ports()
            },
            "Simulated, for practice": {
                f"sim:{name}": rotor.name for name, rotor in sims.PRESETS.items()
            },
        }
        return {"groups": {k: v for k, v in groups.items() if v}, "problem": problem}

    def _stays_inside(self, source: str) -> bool:
        """A card is only ever looked up in a list; a serial port is checked when it is opened."""
        kind, name = split_source(source)
        if source == self.given or kind in ("card", "serial"):
            return True
        if kind == "sim" and _is_preset(name):
            return True
        is_plain = not name.startswith("~") and not PureWindowsPath(name).drive.startswith("\\")
        return kind == "sim" and is_plain and self.folder.holds(Path(name))


def _is_preset(name: str) -> bool:
    try:
        return bool(sims.preset(name))
    except sims.SimError:
        return False
