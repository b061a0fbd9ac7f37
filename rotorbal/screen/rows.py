"""Weights to and from the page's fields."""

from collections.abc import Mapping, Sequence

from balance import polar
from rotorbal.errors import RotorbalError
from rotorbal.job import values
from rotorbal.job.model import Job, Weights
from rotorbal.screen.responses import Row
from rotorbal.text.figures import angle_of, write_vector


def typed_angle(job: Job, angle_deg: float) -> str:
    return write_vector(polar(1, angle_deg), clock=job.clock).partition("@")[2]


def typed_readings(fields: Mapping[str, tuple[str, str]]) -> dict[str, str]:
    """Return each sensor's amplitude and phase as one text, unless both are empty."""
    return {
        sensor: f"{amplitude}@{phase}" if phase.strip() else amplitude
        for sensor, (amplitude, phase) in fields.items()
        if (amplitude + phase).strip()
    }


def rows_of(job: Job, weights: Weights) -> list[Row]:
    return [
        Row(
            plane=name,
            mass=f"{abs(piece.value):.7g}",
            angle=typed_angle(job, angle_of(piece.value)),
            radius=job.measures.length.number(piece.radius_mm) if piece.radius_mm else "",
            removed=piece.removed,
        )
        for name, pieces in weights.items()
        for piece in pieces
    ]


def weights_of(job: Job, rows: Sequence[Row]) -> Weights:
    typed: dict[str, list[str]] = {}
    for row in rows:
        if not (row.mass.strip() and row.angle.strip()):
            raise RotorbalError(f"Enter the mass and the angle of the weight in {row.plane}.")
        radius = f" r={job.measures.length.stored(row.radius)}" if row.radius.strip() else ""
        text = f"{'remove ' if row.removed else ''}{row.mass}@{row.angle}{radius}"
        typed.setdefault(row.plane, []).append(text)
    return values.weights(job, typed)


def is_sound(job: Job, row: Row) -> bool:
    try:
        return bool(weights_of(job, [row]))
    except RotorbalError:
        return False
