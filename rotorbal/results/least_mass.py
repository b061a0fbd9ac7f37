"""The lightest weight that is worth asking for."""

import math
from collections.abc import Mapping
from dataclasses import replace

from rotorbal.results.answer import Answer
from rotorbal.results.fitting import Piece
from rotorbal.text import units

# Machines do not repeat to better than this share of the vibration as found, so no run could show
# what a lighter weight did. Being a share, it suits a fan and a propeller alike.
UNSEEN_SHARE = 0.01
# The finest step of a pocket scale.
FINEST_G = 0.001
# A weight is never too light to matter if it makes up this share of a target or a tolerance.
OF_THE_GOAL = 0.25
# A second piece only turns the first. It is not worth making if it is within this share of the
# answer's 95 % circle, which adds 6 % to the error, and this share of the first, which is 6°.
OF_THE_CIRCLE, OF_THE_MAIN = 0.2, 0.1


def least_masses(answer: Answer) -> dict[str, float]:
    """By plane: the job's own least mass, or else that below which nothing shows, in its unit."""
    job = answer.job
    if job.machine.least_mass:
        return dict.fromkeys(job.plane_names, job.machine.least_mass)
    solution = answer.solution.over_speeds or answer.solution
    rows = solution.influence.values()
    # Runout, and the background of an overall level, are no part of what weights could remove.
    removable = max(
        abs(sum(c.value * solution.corrections[name].value for name, c in row.items()))
        for row in rows
    )
    level = min(UNSEEN_SHARE * removable, OF_THE_GOAL * (job.target or math.inf))
    least = {}
    for plane in job.plane_names:
        per_mass = max(abs(row[plane].value) if plane in row else 0 for row in rows)
        least[plane] = _within_grade_and_scale(answer, plane, level / per_mass if per_mass else 0.0)
    return least


def _within_grade_and_scale(answer: Answer, plane: str, least: float) -> float:
    job = answer.job
    if not units.MASS.find(job.mass_unit):
        return least
    per_g, radius_mm = units.MASS.factor("g", job.mass_unit), job.plane(plane).radius_mm
    if answer.tolerance and radius_mm and (judged := answer.tolerance.planes.get(plane)):
        least = min(least, OF_THE_GOAL * judged.permissible_g_mm / radius_mm * per_g)
    return max(least, FINEST_G * per_g)


def weighable(
    answer: Answer, pieces: Mapping[str, tuple[Piece, ...]]
) -> dict[str, tuple[Piece, ...]]:
    """Leave out the pieces that are too light. Two such neighbours may make one that is not."""
    job, kept, lightest = answer.job, {}, least_masses(answer)
    for name, planned in pieces.items():
        least = lightest[name]
        if planned and not job.machine.least_mass:  # at another radius, the effect is what counts
            lever = planned[0].mass / (abs(job.plane(name).effect(planned[0].weight)) or 1)
            unsure = OF_THE_CIRCLE * answer.to_fit[name].uncertainty * lever
            least = max(least * lever, min(unsure, OF_THE_MAIN * max(p.mass for p in planned)))
        kept[name] = tuple(piece for piece in planned if piece.mass >= least)
        if len(planned) > 1 and not kept[name]:
            main = max(planned, key=lambda piece: piece.mass)
            along = sum((p.weight.value / main.weight.value).real for p in planned)
            merged = replace(main, weight=replace(main.weight, value=along * main.weight.value))
            kept[name] = (merged,) if merged.mass >= least else ()
    return kept
