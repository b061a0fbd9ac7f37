"""Universal File Format, dataset 58 and its binary form 58b: one time record for each channel."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyuff

from daq.encoding import decode
from daq.formats.rows.names import SECONDS, known_unit
from daq.formats.series import Series, read_series, spectrum_only
from daq.formats.setting_names import rate_of
from daq.formats.unpacking import damaged, parsing, scratch_folder
from daq.recording import ReadOptions, Recording
from daq.source import DaqError

KIND = "UFF file"
FUNCTION_DATASET = 58
# The codes of the dataset's records 6 to 8, and of a binary dataset's first line.
GENERAL_FUNCTION, TIME_RESPONSE = 0, 1
REAL_ORDINATES = (2, 4)
UNKNOWN_AXIS, GENERAL_AXIS, TIME_AXIS = 0, 1, 17
IEEE_754 = 2
DIRECTIONS = dict(enumerate(("", "X", "Y", "Z", "RX", "RY", "RZ")))

Record = dict[str, Any]


def read(path: Path, options: ReadOptions) -> Recording:
    data = path.read_bytes()
    if not re.search(rb"\A\s*-1 *[\r\n]+ *58[bB]|-1 *[\r\n]+ {4}58[bB] ", data):
        data = _tidied(decode(data, encoding=options.encoding))
    # pyuff drops a last dataset that has no end, and that may be the tacho.
    if not data.rstrip(b"\0\x1a \t\r\n").endswith(b"    -1"):
        raise damaged(path.name, KIND)
    with scratch_folder() as scratch, parsing(path.name, KIND):
        copy = scratch.place(path.name)
        copy.write_bytes(data.rstrip(b"\0\x1a \t\r\n") + b"\n")
        file = pyuff.UFF(str(copy))
        kinds = file.get_set_types().tolist()
        if 0 in kinds or len(re.findall(rb"    -1(?:[\r\n]| {74})", data + b"\n")) % 2:
            raise damaged(path.name, KIND)
        places = [n for n, kind in enumerate(kinds) if kind == FUNCTION_DATASET]
        timed = [n for n in places if _is_time_record(file.read_sets(n, header_only=True))]
        records = [file.read_sets(n) for n in timed]
    scratch.close()
    if not records:
        raise spectrum_only(path.name)
    series = [
        _series(record, name, path.name)
        for record, name in zip(records, _names(records), strict=True)
    ]
    recording = read_series(path, series, options, f"{KIND}, dataset 58", in_groups=True)
    if others := len(places) - len(timed):
        recording.description += (f"left out: {others} spectra or other functions",)
    return recording


def _tidied(text: str) -> bytes:
    """Return the text as pyuff needs it: UTF-8, no padding, and each -1 in its columns."""
    lines = (line.rstrip() for line in re.split(r"\r*\n|\r", text.strip("\0\x1a")))
    return "\n".join("    -1" if line.strip() == "-1" else line for line in lines).encode()


def _is_time_record(record: Record) -> bool:
    axis, unit = record["abscissa_spec_data_type"], known_unit(record["abscissa_axis_units_lab"])
    may_be_time = axis in (TIME_AXIS, UNKNOWN_AXIS, GENERAL_AXIS) and unit in (None, *SECONDS)
    if record["ord_data_type"] not in REAL_ORDINATES or not may_be_time:
        return False
    says_time = axis == TIME_AXIS or unit is not None
    return bool(
        record["func_type"] == TIME_RESPONSE
        or (record["func_type"] == GENERAL_FUNCTION and says_time)
    )


def _series(record: Record, name: str, file: str) -> Series:
    if record["binary"] and record["fp_format"] != IEEE_754:
        raise DaqError(f"{file} holds VAX or IBM numbers. Export it again as text, or as IEEE.")
    count, values = record["num_pts"], record["data"]
    # Some programs fill up the last line of text with zeros.
    if not 0 <= count <= len(values) or values[count:].any():
        raise damaged(file, KIND)
    time_unit = known_unit(record["abscissa_axis_units_lab"]) or "s"
    # A binary file's header is not decoded, so the ² of a code page is lost.
    unit = _filled(record["ordinate_axis_units_lab"]).replace("/s\ufffd", "/s²")
    if not record["abscissa_spacing"]:
        times = Series(("time",), record["x"][:count], unit=time_unit)
        return Series((name,), values[:count], unit=unit, times=times)
    step_s, start_s = (record[key] * SECONDS[time_unit] for key in ("abscissa_inc", "abscissa_min"))
    return Series((name,), values[:count], unit=unit, rate_hz=rate_of(step_s), start_s=start_s)


def _names(records: Sequence[Record]) -> list[str]:
    """Name the records by their titles, or else by their points, whichever tells them apart."""
    for names in (
        [_filled(record["id1"]) for record in records],
        [_filled(record["rsp_ent_name"]) for record in records],
        [_point(record) for record in records],
    ):
        if all(names) and max(Counter(names).values()) == 1:
            return names
    return [str(number) for number in range(1, len(records) + 1)]


def _point(record: Record) -> str:
    direction = DIRECTIONS.get(abs(record["rsp_dir"]), "")
    sign = "-" if record["rsp_dir"] < 0 else "+"
    return f"{record['rsp_node']}{sign}{direction}" if direction else ""


def _filled(text: str) -> str:
    return "" if text.upper() == "NONE" else text
