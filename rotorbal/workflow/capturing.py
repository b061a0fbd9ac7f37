"""A new capture for a job. Samples that were taken stay, whatever becomes of the run."""

import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from daq.files import open_file
from daq.source import DaqError, Source
from rotorbal.acquisition.setup import DEFAULT_SETUP, OPENING, Setup
from rotorbal.errors import RotorbalError, file_refusal, refusal
from rotorbal.files import tomlfile
from rotorbal.files.atomic_write import check_free, raise_with
from rotorbal.files.outputs import CAPTURES_ENDING
from rotorbal.job import values
from rotorbal.job.model import Weights
from rotorbal.messages import OPTION_OF
from rotorbal.text.numerals import beyond_doubt
from rotorbal.text.shell import command


@contextmanager
def new_capture(
    job_path: Path,
    stem: str,
    suffix: str,
    source: Source,
    *,
    is_copy: bool,
    use: Callable[[Path], str],
) -> Iterator[Path]:
    """Give a path for a capture. `use` words the command that would use it.

    If the job gains nothing, only a mere copy of a recording is deleted, or a practice run that
    its caller has called off.
    """
    check_free(job_path, overwrite=True)
    folder = job_path.with_name(f"{job_path.stem}{CAPTURES_ENDING}")
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise file_refusal(error, folder, outcome="Nothing was measured.") from None
    # The random part keeps apart two programs that measure the same run at the same time.
    ending = suffix.lower() if re.fullmatch(r"\.\w{1,8}", suffix) else ""
    path = folder / f"{stem}-{secrets.token_hex(3)}{ending}"
    try:
        yield path
    except BaseException as error:
        if _is_named(path, job_path):
            raise_with(error, f"It has been saved in the job, with its capture {path}.")
        is_called_off = isinstance(error, Exception) and not refusal(error)
        if is_copy or (source.simulated and is_called_off) or not _has_samples(path):
            with suppress(OSError):
                path.unlink(missing_ok=True)
                folder.rmdir()
            raise
        raise_with(
            error,
            f"The job is unchanged; what was captured is kept in {path}. To use it, load it on "
            f"the screen as a recording, or give: {use(path)}",
        )


def for_capture(setup: Setup) -> Setup:
    """A live source's capture carries its own rate and channels, and is all of the reading."""
    return setup.without(*OPENING, "start_s", "seconds", "time_limit_s")


def run_command(
    job_path: Path,
    weights: Weights,
    sensors: tuple[str, ...],
    said: Setup,
    note: str,
    capture: Path,
) -> str:
    """Return the command that makes this run from its capture."""
    options = ["--sensors", ",".join(sensors)] if sensors else []
    for plane, pieces in weights.items():
        for piece in pieces:
            options += ["--weight", f"{plane}={values.write_weight(piece)}"]
    options += _options(said.without("order")) + ["--note", note] * bool(note)
    return command("run", job_path, capture, *options)


def sweep_command(capture: Path, setup: Setup = DEFAULT_SETUP) -> str:
    return command("sweep", capture, *_options(setup.without("sweep", "at_rpm")))


def _options(setup: Setup) -> list[str]:
    """Return the options that give a capture these settings. The job supplies the `mark`."""
    words = []
    for name, value in for_capture(setup).without("mark").to_mapping().items():
        if isinstance(value, bool):
            words.append(OPTION_OF[name if value else f"no_{name}"])
            continue
        if name == "channels":
            value = ",".join(value)
        for item in value if isinstance(value, list) else [value]:
            text = item if isinstance(item, str) else beyond_doubt(f"{item:.12g}")
            words += [OPTION_OF[name], text]
    return words


def _is_named(capture: Path, job_path: Path) -> bool:
    """Only the file can say whether an interruption came before it was swapped in, or after."""
    try:
        return capture.name in tomlfile.read_text(job_path)
    except RotorbalError:
        return False


def _has_samples(capture: Path) -> bool:
    try:
        with open_file(capture) as recording:
            return bool(recording.frames)
    except (DaqError, OSError):
        return False
