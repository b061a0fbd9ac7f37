"""A plane seen from its face: zero mark, arrow of rotation, holes, and the weights on it."""

import math
from collections.abc import Iterator, Sequence

from rotorbal.job.model import Job, Plane, Weight
from rotorbal.report import sketch
from rotorbal.report.content import Text
from rotorbal.report.sketch import Circle, Dial, Label, Line, Shape, Sketch, arrowhead, dial_of
from rotorbal.results.changes import describe_weight
from rotorbal.results.fitting import Piece
from rotorbal.text.figures import angle_text, clock_text

_WIDTH, _HEIGHT = 142.0, 140.0
# A clock's 3:00 and 9:00 stand at the very sides.
_CLOCK_WIDTH = 154.0
_RIM, _HOLES, _NUMBERS, _ARROW = 53.0, 44.0, 32.5, 20.0
_MARKER = 5.6
# No more hole numbers than this fit round the face.
_MOST_NUMBERS = 18


def located(plane: Plane, weights: Sequence[Weight]) -> tuple[Piece, ...]:
    """Return a run's weights with the holes that they are in."""
    return tuple(Piece(weight, plane.hole_of(weight)) for weight in weights if weight.value)


def piece_lines(
    job: Job, plane: Plane, pieces: Sequence[Piece], *, first: int, fitted: bool
) -> list[Text]:
    """Return a line for each piece, under the letter that the face gives it."""
    lines = []
    for index, piece in enumerate(pieces, start=first):
        words = describe_weight(job, piece.weight, verb=fitted)
        if piece.slides:
            words = f"slide {words.replace(' at ', ' to ', 1)}"
        elif not fitted:
            words = f"{'remove' if piece.weight.removed else 'add'} {words}"
        where = f", {plane.hole_word}\N{NO-BREAK SPACE}{piece.hole}" if piece.hole else ""
        lines.append(Text(f"{_letter(index)})\N{NO-BREAK SPACE}{words}{where}"))
    return lines


def view_words(job: Job) -> str:
    turning = job.drawn_rotation
    return f"Angles are {job.direction}. Seen from the side on which the rotor turns {turning}."


def plane_face(job: Job, plane: Plane, fitted: Sequence[Piece], to_fit: Sequence[Piece]) -> Sketch:
    """Draw the pieces that are on solid, and those that are not yet on dashed."""
    dial = dial_of(job.drawn_rotation, with_rotation=job.angles == "with-rotation")
    pieces = [*fitted, *to_fit]
    places = _places(dial, pieces)
    shapes: list[Shape] = [Circle(0j, _RIM, sketch.INK, 0.9, sketch.WASH)]
    shapes += _scale(dial, places, clock=job.clock)
    shapes += _rotation(dial_of(job.drawn_rotation, with_rotation=True))
    shapes += _holes(dial, plane)
    for index, (piece, place) in enumerate(zip(pieces, places, strict=True)):
        is_on = index < len(fitted)
        colour = sketch.REAL if is_on else sketch.NOT_YET
        fill = colour if is_on else sketch.WHITE
        if piece.weight.removed:
            corners = tuple(place + _MARKER * 0.9 * (1 + 1j) * 1j**turn for turn in range(4))
            shapes.append(Line(corners, colour, 1, fill, dashed=not is_on))
        else:
            shapes.append(Circle(place, _MARKER, colour, 1, fill, dashed=not is_on))
        shapes.append(Label(place, _letter(index), sketch.WHITE if is_on else colour, 7, bold=True))
    width = _CLOCK_WIDTH if job.clock else _WIDTH
    return Sketch(width, _HEIGHT, tuple(shapes), "The plane with the weights listed beside it")


def _letter(index: int) -> str:
    """
    >>> _letter(0), _letter(25), _letter(26)
    ('a', 'z', 'aa')
    """
    return (_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("a") + index % 26)


def _places(dial: Dial, pieces: Sequence[Piece]) -> list[complex]:
    """Return where the markers go. One that would hide another moves along its own radius."""
    places: list[complex] = []
    for piece in pieces:
        spots = [dial.at(_HOLES + 2.1 * _MARKER * tier, piece.angle_deg) for tier in (0, 1, -1)]
        free = (s for s in spots if all(abs(s - other) >= 1.9 * _MARKER for other in places))
        places.append(next(free, spots[0]))
    return places


def _scale(dial: Dial, markers: Sequence[complex], *, clock: bool) -> Iterator[Shape]:
    for angle_deg in range(30, 360, 30):
        yield Line((dial.at(_RIM, angle_deg), dial.at(_RIM + 2.5, angle_deg)), sketch.INK, 0.5)
        place = dial.at(_RIM + (12 if angle_deg % 180 else 9), angle_deg)
        if angle_deg % (90 if clock else 60) or any(abs(place - m) <= 13 for m in markers):
            continue
        if clock and angle_deg % 180:
            yield Label(place + 4j, f"{angle_deg}°")
            yield Label(place - 4j, clock_text(angle_deg))
        else:
            yield Label(place, angle_text(angle_deg, clock=clock))
    yield arrowhead(_RIM * 1j, -1j, sketch.INK, 7)
    yield Label((_RIM + 12) * 1j, f"{angle_text(0, clock=clock)} mark", sketch.INK, bold=True)


def _rotation(turning: Dial) -> Iterator[Shape]:
    arc = tuple(turning.at(_ARROW, angle_deg) for angle_deg in range(-65, 56, 8))
    yield Line(arc, sketch.INK, 1)
    tip = turning.at(_ARROW, 70)
    yield arrowhead(tip, tip - arc[-1], sketch.INK)
    yield Circle(0j, 1.6, sketch.INK, 0.5, sketch.INK)
    yield Label(-9j, "rotation", size=6)


def _holes(dial: Dial, plane: Plane) -> Iterator[Shape]:
    count = len(plane.holes_deg)
    radius = min(2.4, 0.7 * math.pi * _HOLES / max(count, 1))
    every = math.ceil(count / _MOST_NUMBERS)
    numbered: list[complex] = []
    for number, angle_deg in enumerate(plane.holes_deg, start=1):
        place = dial.at(_HOLES, angle_deg)
        if number in plane.blocked:
            for arm in (radius * (1 + 1j), radius * (1 - 1j)):
                yield Line((place - arm, place + arm), sketch.INK, 0.8)
        else:
            yield Circle(place, radius, sketch.GREY, 0.5, sketch.WHITE)
        spot = dial.at(_NUMBERS, angle_deg)
        if (number - 1) % every == 0 and all(abs(spot - other) > 9 for other in numbered):
            numbered.append(spot)
            yield Label(spot, str(number), size=6)
