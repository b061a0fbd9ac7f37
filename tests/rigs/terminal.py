"""The `rotorbal` command as a process of its own, for tests that signal it or time its end."""

import contextlib
import subprocess
import sys
import time

from tests.rigs.processes import wait_until


@contextlib.contextmanager
def started(*arguments, folder):
    command = [sys.executable, "-m", "rotorbal", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, cwd=folder, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_capture(process, folder, *, size_bytes):
    """Return the WAV file under `folder` once it has grown to that size."""

    def grown():
        assert process.poll() is None, process.communicate()
        return [path for path in folder.rglob("*.wav") if path.stat().st_size > size_bytes]

    wait_until(grown)
    return grown()[0]


def refusal_within(process, seconds):
    """The message of a command that must now end with status 1."""
    began = time.monotonic()
    out, err = process.communicate(timeout=30)
    assert time.monotonic() - began < seconds
    assert (process.returncode, out) == (1, "")
    assert "Traceback" not in err
    return err
