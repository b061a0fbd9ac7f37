"""What Linux knows about a process and its children."""

import os
import time
from pathlib import Path


def _status(pid):
    return Path(f"/proc/{pid}/stat").read_text(encoding="utf-8").rpartition(")")[2].split()


def capture_processes(parent):
    """The ids of the sound capture processes that `parent` has started."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            if int(_status(folder.name)[1]) == parent:
                found += [int(folder.name)] * (b"capture.py" in (folder / "cmdline").read_bytes())
        except OSError:
            continue
    return found


def is_running(pid):
    try:
        return _status(pid)[0] != "Z"
    except OSError:
        return False


def cpu_s(pid):
    return sum(map(int, _status(pid)[11:13])) / os.sysconf("SC_CLK_TCK")


def resident_bytes(pid):
    return int(_status(pid)[21]) * os.sysconf("SC_PAGE_SIZE")


def wait_until(condition, *, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.02)
