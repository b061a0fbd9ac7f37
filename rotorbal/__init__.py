"""The instrument: it joins `daq`, `dsp`, `balance` and `sims` around one job file.

The command line and the screen are made of the functions listed here. Only these names are
public; the modules that they live in may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rotorbal.errors import RotorbalError
from rotorbal.version import __version__

if TYPE_CHECKING:
    from rotorbal.analysis import Measurement
    from rotorbal.answer import Answer, solve_job
    from rotorbal.fitting import Fitting, plan_fitting
    from rotorbal.job.model import Job, Method
    from rotorbal.job.reading import load_job
    from rotorbal.job.store import new_job, update_job
    from rotorbal.measuring import measure, sweep
    from rotorbal.report import report_html, report_pdf, runs_csv
    from rotorbal.rotorfile import load_rotor
    from rotorbal.runs import add_run, correct_weights, measure_run, remeasure, set_aside
    from rotorbal.setup import Setup
    from rotorbal.steps import Step, next_step

__all__ = [
    "Answer",
    "Fitting",
    "Job",
    "Measurement",
    "Method",
    "RotorbalError",
    "Setup",
    "Step",
    "__version__",
    "add_run",
    "correct_weights",
    "load_job",
    "load_rotor",
    "measure",
    "measure_run",
    "new_job",
    "next_step",
    "plan_fitting",
    "remeasure",
    "report_html",
    "report_pdf",
    "runs_csv",
    "set_aside",
    "solve_job",
    "sweep",
    "update_job",
]

# Loaded on first use: every command imports this package, and each needs only a part of it.
_HOMES = {
    "analysis": ("Measurement",),
    "answer": ("Answer", "solve_job"),
    "fitting": ("Fitting", "plan_fitting"),
    "job.model": ("Job", "Method"),
    "job.reading": ("load_job",),
    "job.store": ("new_job", "update_job"),
    "measuring": ("measure", "sweep"),
    "report": ("report_html", "report_pdf", "runs_csv"),
    "rotorfile": ("load_rotor",),
    "runs": ("add_run", "correct_weights", "measure_run", "remeasure", "set_aside"),
    "setup": ("Setup",),
    "steps": ("Step", "next_step"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"rotorbal.{module}"), name)
    raise AttributeError(f"module 'rotorbal' has no attribute {name!r}")
