"""Put a finished file in another's place in one step, so that a failure leaves the old one."""

import os
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

from daq.file_faults import is_read_only

# Windows refuses to replace a file while another program, such as a virus scanner, has it open.
_REPLACE_TRIES = 20
_REPLACE_PAUSE_S = 0.05


def check_replaceable(path: Path) -> None:
    """Swapping a file asks only the folder's permission, so its own is looked at here."""
    if is_read_only(path) or not os.access(path, os.W_OK):
        raise PermissionError(path)


def swap_in(draft: Path, target: Path) -> None:
    """Rename `draft`, which must be closed, to `target` once it is on the disk."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    if target.exists():
        _copy_rights(target, draft)
    for _ in range(_REPLACE_TRIES - 1):
        try:
            draft.replace(target)
        except PermissionError:
            time.sleep(_REPLACE_PAUSE_S)
        else:
            return
    draft.replace(target)


def _copy_rights(old: Path, new: Path) -> None:
    """Whoever could change the old file can change the new one, as far as we may arrange that."""
    if sys.platform != "win32":
        status = old.stat()
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):  # a FAT disk has no modes
        shutil.copymode(old, new)
