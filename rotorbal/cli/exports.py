"""Where a command's --csv and --plot go. Paths are checked before the work, not after."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import typer

from rotorbal.files.atomic_write import save
from rotorbal.files.outputs import check_output
from rotorbal.files.spreadsheet import Cell, csv_bytes, csv_text

TERMINAL = "-"


def check_outputs(
    tables: Sequence[str | None],
    plot: Path | None,
    *,
    inputs: Sequence[str | Path],
    as_json: bool,
    force: bool,
) -> None:
    if [*tables, TERMINAL if as_json else None].count(TERMINAL) > 1:
        raise typer.BadParameter("Only one of CSV and JSON can go to the terminal. Name a file.")
    if plot:
        from rotorbal.plots.figure import check_plot_path

        check_plot_path(plot, overwrite=force)
    for path in (Path(table) for table in tables if table and table != TERMINAL):
        check_output(path, overwrite=force, reading=inputs)


def write_csv(
    target: str, header: Sequence[str], rows: Iterable[Sequence[Cell]], *, force: bool
) -> None:
    text = csv_text(header, rows)
    if target == TERMINAL:
        print(text, end="")
    else:
        save(Path(target), csv_bytes(text), overwrite=force)
