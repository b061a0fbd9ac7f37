"""National Instruments' TDMS: groups of channels, with their waveform properties and scaling."""

import logging
import struct
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from daq.formats.rows.names import SECONDS, known_unit
from daq.formats.series import Scope, Series, read_series, spectrum_only
from daq.formats.setting_names import rate_of
from daq.formats.settings import Settings, rates_in, with_starts_and_scales
from daq.formats.unpacking import Unpacked, damaged, parsing
from daq.recording import ReadOptions, Recording, cut_short
from daq.source import DaqError

KIND = "TDMS file"
LEAD_IN_BYTES, BIG_ENDIAN = 28, 1 << 6
# DAQmx chains two or three scales. npTDMS makes a list as long as the file claims.
MAX_SCALES = 100
# LabVIEW gives a waveform without timing this step, and a start in 1904.
UNTIMED_STEP, FIRST_REAL_DATE = 1.0, np.datetime64("1971")

# It would print to the terminal what is reported here as a warning or a refusal.
log_manager.set_level(logging.CRITICAL)


def read(path: Path, options: ReadOptions) -> Recording:
    # Given a path, npTDMS would trust an index file beside it, which a job's copy lacks.
    with path.open("rb") as file, parsing(path.name, KIND):
        is_cut = _is_cut(file)
        size = file.seek(0, 2)
        file.seek(0)
        outline = TdmsFile.read_metadata(file)
        channels = [channel for group in outline.groups() for channel in group.channels()]
        scales = (o.properties.get("NI_Number_Of_Scales", 0) for o in _objects(outline))
        if any(len(c) > 8 * size for c in channels) or max(map(int, scales)) > MAX_SCALES:
            raise damaged(path.name, KIND)
        file.seek(0)
        series = _series(TdmsFile.read(file), path.name, is_cut)
    try:
        recording = read_series(path, series, options, KIND, in_groups=True)
    except DaqError as error:
        if is_cut and not any(len(one.values) > 1 for one in series):
            raise damaged(path.name, KIND) from error
        raise
    if not is_cut:
        return recording
    notice = cut_short(path.name, "is cut short, or was not closed properly", recording)
    return Unpacked(path, recording, recording.description, notices=[notice])


def _is_cut(file: BinaryIO) -> bool:
    """Follow the segments' lengths. npTDMS passes in silence over a last one without data."""
    size, position = file.seek(0, 2), 0
    while position + LEAD_IN_BYTES <= size:
        file.seek(position)
        lead_in = file.read(LEAD_IN_BYTES)
        order = ">" if lead_in[4] & BIG_ENDIAN else "<"
        position += LEAD_IN_BYTES + struct.unpack_from(f"{order}Q", lead_in, 12)[0]
    return position != size


def _objects(tdms: Any) -> list[Any]:
    return [tdms, *tdms.groups(), *(c for group in tdms.groups() for c in group.channels())]


def _series(tdms: Any, name: str, is_cut: bool) -> list[Series]:
    stated: dict[Scope, object] = {(key,): value for key, value in tdms.properties.items()}
    for group in tdms.groups():
        stated |= {(group.name, key): value for key, value in group.properties.items()}
        for channel in group.channels():
            own = (each for each in channel.properties.items() if not each[0].startswith("wf_"))
            stated |= {(group.name, channel.name, key): value for key, value in own}
    rates = Settings(rates_in(stated))
    series, dates, has_spectra = [], [], False
    for group in tdms.groups():
        for channel in group.channels():
            properties, place = channel.properties, (group.name, channel.name)
            if _is_spectrum(properties) or channel.dtype.kind == "c":
                has_spectra = True
            elif channel.dtype.kind in "biufM":
                if is_cut and not len(channel):  # it may have been the tacho
                    raise damaged(name, KIND)
                rate_hz = _rate(properties) or rates.of((*place, "values"))
                unit = properties.get("unit_string") or properties.get("NI_UnitDescription", "")
                offset = properties.get("wf_start_offset")
                start_s = None if offset is None else float(offset) * _x_unit_s(properties)
                series.append(Series(place, channel[:], "", str(unit), 0, rate_hz, start_s))
                dates.append(properties.get("wf_start_time"))
    if has_spectra and not series:
        raise spectrum_only(name)
    series = with_starts_and_scales(series, stated)
    series = [replace(one, start_s=one.start_s or 0.0) for one in series]
    return _dated(_evened(series) if is_cut else series, dates)


def _evened(series: Sequence[Series]) -> list[Series]:
    """A cut leaves the channels of a group with more or less of their last segment."""
    lengths = defaultdict(list)
    for one in series:
        lengths[one.path[0], one.rate_hz].append(len(one.values))
    return [replace(s, values=s.values[: min(lengths[s.path[0], s.rate_hz])]) for s in series]


def _is_spectrum(properties: Mapping[str, Any]) -> bool:
    axis = f"{properties.get('wf_xname', '')} {properties.get('wf_xunit_string', '')}".lower()
    return "freq" in axis or axis.endswith("hz")


def _x_unit_s(properties: Mapping[str, Any]) -> float:
    return SECONDS.get(known_unit(str(properties.get("wf_xunit_string", ""))) or "s", 1.0)


def _rate(properties: Mapping[str, Any]) -> float | None:
    step_s = float(properties.get("wf_increment", 0)) * _x_unit_s(properties)
    return None if step_s == UNTIMED_STEP else rate_of(step_s)


def _dated(series: Sequence[Series], dates: Sequence[object]) -> list[Series]:
    """Count each start from the first midnight. A channel with no date starts with the first."""
    real = [d if isinstance(d, np.datetime64) and d > FIRST_REAL_DATE else None for d in dates]
    known = [date for date in real if date is not None]
    if not known:
        return list(series)
    midnight, second = min(known).astype("datetime64[D]"), np.timedelta64(1, "s")
    begun = [date or min(known) for date in real]
    return [
        replace(one, start_s=(one.start_s or 0) + float((date - midnight) / second), date=date)
        for one, date in zip(series, begun, strict=True)
    ]
