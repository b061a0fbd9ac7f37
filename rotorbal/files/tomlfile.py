"""Read a TOML file that a person typed, and name any mistake with its place."""

import tomllib
from functools import lru_cache
from pathlib import Path
from typing import Any

from daq.encoding import decode
from daq.source import DaqError
from rotorbal.errors import RotorbalError, file_refusal, place
from rotorbal.files.toml_schema import T, validate
from rotorbal.files.toml_text import mended
from rotorbal.text.names import folded
from rotorbal.text.numerals import as_float

# A job of a hundred measured runs takes about 60 kB.
MAX_BYTES = 2_000_000


def read_text(path: Path) -> str:
    """Return a file's text, in whichever encoding it was saved."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise RotorbalError(f"There is no file {path}. Check the name and the folder.") from None
    except OSError as error:
        raise file_refusal(error, path, writing=False) from None
    if len(data) > MAX_BYTES:
        raise RotorbalError(
            f"{path} is larger than {MAX_BYTES // 10**6} MB, the limit for a TOML file. "
            "Check that it is the right file."
        )
    try:
        text = decode(data)
    except DaqError as error:
        raise RotorbalError(f"{path}: {error}") from None
    if "\0" in text:
        raise RotorbalError(
            f"{path} is not text, so it is no job or rotor file. Check the arguments' order."
        )
    return text if "\n" in text else text.replace("\r", "\n")  # old Mac line ends


def parse(text: str, *, newest_format: int | None = None) -> dict[str, Any]:
    """Return the tables in `text`; refuse a `format` above `newest_format` before all else."""
    text = mended(text.replace("\r\n", "\n"))
    try:
        data: dict[str, Any] = copied(_tables(text))
    except ValueError as error:
        from rotorbal.files.toml_slips import describe

        raise RotorbalError(describe(text, error)) from None
    version = next((value for key, value in data.items() if folded(key) == "format"), None)
    if newest_format and isinstance(version, int) and version > newest_format:
        raise RotorbalError(
            f"It has format {version}, and this rotorbal reads up to format {newest_format}. "
            "Upgrade rotorbal; the file has not been changed."
        )
    return data


@lru_cache(maxsize=1)
def _tables(text: str) -> dict[str, Any]:
    """A job is read, read again under its lock to be changed, and often read once more."""
    return tomllib.loads(text, parse_float=as_float)


def copied(value: Any) -> Any:
    """Return tables and lists that can be changed without changing these."""
    if isinstance(value, dict):
        return {key: copied(item) for key, item in value.items()}
    return list(map(copied, value)) if isinstance(value, list) else value


def load(path: Path, model: type[T], *, newest_format: int | None = None) -> T:
    text = read_text(path)
    with place(str(path)):
        return validate(parse(text, newest_format=newest_format), model)
