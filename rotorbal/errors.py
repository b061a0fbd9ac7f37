"""Refusals: errors whose message gives the user a cause and a cure."""

from collections.abc import Iterator
from contextlib import contextmanager


class RotorbalError(Exception):
    """A job, a file or an option cannot be used as it stands."""


@contextmanager
def place(where: str) -> Iterator[None]:
    """Put `where` in front of any refusal raised inside."""
    try:
        yield
    except RotorbalError as error:
        raise RotorbalError(f"{where}: {error}") from None


def refusal(error: BaseException) -> str | None:
    """Return what to tell the user, or None if `error` is a fault of the program's own."""
    # Imported here, so that only a command that fails pays for all four packages.
    from balance import BalanceError
    from daq import DaqError
    from dsp import DspError
    from sims import SimError

    if isinstance(error, RotorbalError | BalanceError | DaqError | DspError | SimError):
        return str(error)
    if isinstance(error, OSError):
        subject = f"Cannot use {error.filename}" if error.filename else "The system refused"
        return (
            f"{subject}: {error.strerror or error}. "
            "Check the path, its permissions and the free space on the disk."
        )
    return None
