"""Set up rotorbal in ./.venv, then run it or its tests. Needs nothing but Python 3.11 or later.

python3 start.py demo      any rotorbal command, with its options
python3 start.py test      the tests; further arguments go to pytest
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def set_up(extras: str) -> None:
    """Install the checkout, unless that was done since it last moved or changed its needs."""
    state = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    done = VENV / f"installed{extras}-{hashlib.sha256(state).hexdigest()[:12]}"
    if done.exists() and PYTHON.exists():
        return
    print(f"Setting up {VENV}; the first time takes a minute or two.", file=sys.stderr)
    if not PYTHON.with_name(f"pip{PYTHON.suffix}").exists():
        step(
            [sys.executable, "-m", "venv", str(VENV)],
            "Cannot make a virtual environment. On Debian or Ubuntu, install python3-venv.",
        )
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable"]
    step(
        [str(PYTHON), *install, f".{extras}"],
        "Cannot install the libraries. Check the network, or delete .venv and try again.",
    )
    done.touch()


def step(command: "list[str]", failure: str) -> None:
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(failure)


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"rotorbal needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        set_up("[test]")
        pytest = ["-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
        return subprocess.call([str(PYTHON), *pytest, *arguments[1:]], cwd=ROOT)
    set_up("")
    with subprocess.Popen([str(PYTHON), "-m", "rotorbal", *arguments]) as command:
        while True:
            try:
                return command.wait()
            except KeyboardInterrupt:
                continue  # rotorbal had the same Ctrl-C, and may have a recording to finish


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
