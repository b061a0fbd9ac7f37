"""Refusals: errors whose message gives the user a cause and a cure."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rotorbal.messages import Message, message_of, sentences


class RotorbalError(Exception):
    """A job, a file or an option cannot be used as it stands. The text gives cause and cure."""

    places: tuple[str, ...] = ()
    """Where the fault lies, outermost first, such as a file, a run and a key."""
    _problem: Message | None = None

    @property
    def problem(self) -> Message:
        """The text without the places in front."""
        return self._problem or message_of(self)


@contextmanager
def place(where: str) -> Iterator[None]:
    """Put `where` in front of any refusal raised inside."""
    try:
        yield
    except RotorbalError as error:
        raise placed(error, where) from None


def placed(error: RotorbalError, where: str) -> RotorbalError:
    refusal = RotorbalError(Message("{where}: {said}", where=where, said=message_of(error)))
    refusal.places, refusal._problem = (where, *error.places), error.problem
    return refusal


def file_refusal(
    error: OSError, path: Path, *, writing: bool = True, outcome: str = ""
) -> RotorbalError:
    """Return the refusal of a file with its true cause. `outcome` says what became of the data."""
    from daq.file_faults import cause_and_cure

    verb, why = "write" if writing else "read", cause_and_cure(error, path, writing=writing)
    return RotorbalError(f"Cannot {verb} {path}: {why} {outcome}".rstrip())


def refusal(error: BaseException) -> str | None:
    """Return what to tell the user, or None if `error` is a fault of the program's own."""
    # Imported here, so that only a command that fails pays for all four packages.
    from balance import BalanceError
    from daq import DaqError
    from daq.file_faults import cause_and_cure
    from dsp import DspError
    from sims import SimError

    notes = getattr(error, "__notes__", ())  # what became of the data
    if isinstance(error, RotorbalError | BalanceError | DaqError | DspError | SimError):
        return sentences(message_of(error), *notes) if notes else message_of(error)
    if isinstance(error, OSError):
        # Of a move or a copy, the second name is the one that the user knows.
        if isinstance(name := error.filename2 or error.filename, str | Path):
            return f"Cannot use {name}: {cause_and_cure(error, Path(name))}"
        return f"The system refused: {cause_and_cure(error, None)}"
    return None
