"""Write a file whole or not at all, and never over another unasked."""

import os
import secrets
import shutil
import time
from pathlib import Path

from rotorbal.errors import RotorbalError

# Windows refuses to replace a file while another program, such as a virus scanner, has it open.
_REPLACE_TRIES = 20
_REPLACE_PAUSE_S = 0.05


def check_free(path: Path, *, overwrite: bool = False, can_force: bool = True) -> None:
    """Refuse an output path that cannot be used. Call it before long work, too."""
    if path.is_dir():
        raise RotorbalError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        other_way = ", or replace it with --force" if can_force else ""
        raise RotorbalError(f"{path} exists. Choose another name{other_way}.")
    if not path.parent.is_dir():
        raise RotorbalError(f"There is no folder {path.parent}. Create it, or choose another.")


def save(path: Path, data: bytes, *, overwrite: bool = False) -> None:
    """Put `data` at `path` in one step: a crash or a full disk leaves what was there."""
    check_free(path, overwrite=overwrite)
    target = path.resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _replace(draft, target)
    except OSError as error:
        raise RotorbalError(
            f"Cannot write {path}: {error.strerror}. Nothing was changed. "
            "Free some space on the disk, or check the folder's permissions."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def _replace(draft: Path, target: Path) -> None:
    for _ in range(_REPLACE_TRIES - 1):
        try:
            draft.replace(target)
        except PermissionError:
            time.sleep(_REPLACE_PAUSE_S)
        else:
            return
    draft.replace(target)
