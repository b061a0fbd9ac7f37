"""Put a table's columns on the clocks that its header states."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from daq.formats.rows.columns import DataColumn, Rows
from daq.formats.rows.roles import is_called_time
from daq.formats.table.settings import Stated
from daq.limits import check_rate
from daq.recording import Recording, unsynchronised_header

_CLOCK = DataColumn(0, "stated time", "s")


def with_own_clocks(
    columns: Sequence[DataColumn], chunks: Iterable[Rows], stated: Stated, rate_hz: float | None
) -> tuple[Sequence[DataColumn], Iterable[Rows]]:
    """Add a column of times before each channel, if they differ in their starts or rates."""
    starts = next((s for s in (stated.starts_s, stated.times_of_day_s) if len({*s}) > 1), [0.0])
    rates = stated.rates_hz or ([rate_hz] if rate_hz else [])
    count = max(len(starts), len(rates))
    is_timed = sum(is_called_time(c) or c.unit == "s" for c in columns) > 1
    if not rates or len({*starts}) + len({*rates}) < 3 or count > len(columns) or is_timed:
        return columns, chunks
    for each in rates:
        check_rate(each, name="A column")
    starts_s, rates_hz = np.resize(starts, count), np.resize(rates, count)

    def timed() -> Iterator[Rows]:
        number = 0
        for rows in chunks:
            times = starts_s + np.arange(number, number := number + len(rows))[:, None] / rates_hz
            own = rows[:, -count:]
            yield np.stack((times + 0 * own, own), axis=2).reshape(len(rows), 2 * count)

    return [each for column in columns[-count:] for each in (_CLOCK, column)], timed()


def set_start(table: Recording, stated: Stated) -> None:
    """Give a table its stated start, unless it has times of its own that do not count from 0."""

    def is_at_zero() -> bool:
        return abs(table.start_s or 0) * table.rate_hz < 1 / 2

    if len({*stated.starts_s}) == 1 and is_at_zero():
        table.start_s = stated.starts_s[0]
    if len({*stated.times_of_day_s}) == 1 and is_at_zero():
        table.timecode_s = stated.times_of_day_s[0]
    table.stated_starts = {name: values[0] for name, values in stated.doubtful.items()}
    differing = [name for name, values in stated.doubtful.items() if len({*values}) > 1]
    if differing[len({*stated.starts_s}) > 1 :]:
        table.warnings += (unsynchronised_header(table.path.name, differing),)
