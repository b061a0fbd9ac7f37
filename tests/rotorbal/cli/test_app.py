import importlib
import inspect
import subprocess
import sys
from types import FunctionType

import pytest

import daq
import rotorbal
from rotorbal.cli.app import COMMANDS
from tests.rotorbal.captures import CASES


def test_the_demo_removes_95_per_cent_without_a_warning(cli):
    result = cli("demo --json").json
    assert all(result["true_after"][s] < 0.05 * result["true_before"][s] for s in "AB")
    assert result["before"] == pytest.approx(result["true_before"], rel=0.01)
    assert result["warnings"] == []


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_shows_examples(cli, command):
    outcome = cli(f"{command} --help")
    assert (outcome.status, f"  rotorbal {command}" in outcome.out) == (0, True)


def test_the_version_is_shown(cli):
    assert cli("--version").out == f"rotorbal {rotorbal.__version__}\n"


def test_wrong_usage_has_status_2(cli):
    assert [cli(line).status for line in ("balance", "solve", "solve a --method b")] == [2, 2, 2]


@pytest.mark.parametrize("package", [daq, rotorbal])
def test_every_public_name_exists(package):
    assert all(hasattr(package, name) for name in package.__all__)
    assert not hasattr(package, "nonsense")


def test_solving_loads_no_slow_library_and_needs_no_portaudio():
    script = (
        "import atexit, sys; from rotorbal.cli.app import main; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    command = [sys.executable, "-c", script, "solve", CASES / "vaughan-4.toml"]
    outcome = subprocess.run(command, capture_output=True, check=True, cwd=CASES.parents[1])
    assert not {b"scipy", b"matplotlib", b"sounddevice", b"fastapi"} & set(outcome.stderr.split())


@pytest.mark.parametrize("package", ["balance", "daq", "dsp", "rotorbal", "sims", "sims.balls"])
def test_every_public_name_has_a_docstring(package):
    def lacking(thing):
        made_up = f"{getattr(thing, '__name__', '')}("  # what a dataclass is given for want of one
        return not (thing.__doc__ or "").strip() or thing.__doc__.startswith(made_up)

    module, things = importlib.import_module(package), {}
    for name in module.__all__:
        if inspect.isclass(thing := getattr(module, name)):
            members = vars(thing).items()
            things |= {f"{name}.{key}": item for key, item in members if not key.startswith("_")}
        things[name] = thing
    documented = (type, property, FunctionType)
    assert [
        n for n, thing in things.items() if isinstance(thing, documented) and lacking(thing)
    ] == []
