"""Write a file whole or not at all, and never over another unasked."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from rotorbal.errors import RotorbalError, file_refusal, refusal
from rotorbal.messages import sentences


def check_free(path: Path, *, overwrite: bool = False, can_force: bool = True) -> None:
    """Refuse an output path that cannot be used. Call it before long work, too."""
    if path.is_dir():
        raise RotorbalError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        other_way = ", or replace it with --force" if can_force else ""
        raise RotorbalError(f"{path} exists. Choose another name{other_way}.")
    if not path.parent.is_dir():
        raise RotorbalError(f"There is no folder {path.parent}. Create it, or choose another.")
    if path.exists():
        from daq.replacing import check_replaceable

        if not path.is_file():
            raise RotorbalError(f"{path} is a device or a pipe. Give the name of a file.")
        try:
            check_replaceable(path)
        except OSError as error:
            raise file_refusal(error, path, outcome="Nothing was changed.") from None


def save(path: Path, data: bytes, *, overwrite: bool = False) -> None:
    """Put `data` at `path` in one step: a crash or a full disk leaves what was there."""
    with replacing(path, overwrite=overwrite) as draft, draft.open("xb") as file:
        file.write(data)


@contextmanager
def replacing(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Give a path to write to. That file takes the place of `path` only once it is whole."""
    from daq.replacing import swap_in

    check_free(path, overwrite=overwrite)
    target = path.resolve()
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        yield draft
        swap_in(draft, target)
    except Exception as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if not isinstance(cause, OSError):
            raise
        raise file_refusal(cause, path, outcome="Nothing was changed.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def raise_with(error: BaseException, outcome: str) -> NoReturn:
    """Add what became of the data to a refusal, or as a note to any other exception."""
    if message := refusal(error):
        raise RotorbalError(sentences(message, outcome)) from error
    error.add_note(outcome)
    raise error
