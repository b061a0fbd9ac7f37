"""Run the command line as a user does."""

import json
import shlex
from dataclasses import dataclass

import pytest

from rotorbal.cli.app import main


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        assert (self.status, self.out) == (1, ""), self.out + self.err
        return self.err


@pytest.fixture(scope="session", autouse=True)
def _no_real_configuration(tmp_path_factory):
    """No test, nor a program that it starts, reads or writes the user's own firm's details."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROTORBAL_CONFIG_DIR", str(tmp_path_factory.mktemp("configuration")))
        yield


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run `rotorbal` in this process, in an empty folder: cli("solve", path, "--json").

    The first argument is split as a shell would; the others are passed whole.
    """
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([*shlex.split(line), *map(str, more)])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
