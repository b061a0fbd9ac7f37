"""`rotorbal calc`: the calculators that need no job."""

import typer

from rotorbal.cli.calc import shaft, standards, weights
from rotorbal.cli.output import examples

app = typer.Typer(
    help="Calculators: weights, tolerances, known masses and bearing forces.",
    no_args_is_help=True,
    epilog=examples(
        "rotorbal calc split 50@35 --positions 12",
        "rotorbal calc tolerance --grade 6.3 --rotor-mass 150 --rpm 1500",
        "rotorbal calc trial-mass --rotor-mass 400 --radius 18 --rpm 600 --inch",
    ),
)
for group in (weights, standards, shaft):
    app.add_typer(group.app)
