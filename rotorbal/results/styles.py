"""The ways to carry out an answer: added, removed, split onto holes, from stock, or slid."""

import cmath
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import balance
from balance import Estimate
from rotorbal.errors import RotorbalError, place
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, Plane, Style, Weight, Weights, drilled, joined
from rotorbal.messages import Message
from rotorbal.results import reach, sliding
from rotorbal.results.answer import Answer
from rotorbal.results.changes import changes_between
from rotorbal.results.fitting import WORTH_A_CHANGE, Fitting, Piece
from rotorbal.results.history import is_unmeasured
from rotorbal.results.least_mass import weighable
from rotorbal.results.stock import is_used_up, left_in_stock
from rotorbal.text.figures import rounded_down

# A part this small is less than the rounding of the other part.
_CRUMB_SHARE = 0.002
# The solver finds weights, and keeps to limits, to better than this share.
_SOLVED_TO = 1e-6
_ON_HOLES: tuple[Style, ...] = ("stock", "split")


def plan_fitting(
    answer: Answer,
    style: Style = "add",
    *,
    radii_mm: Mapping[str, float] | None = None,
    staying: Weights | None = None,
) -> Fitting:
    """Say how to fit an answer: added, removed opposite, split onto holes, from stock, or slid.

    `radii_mm` moves a plane's weight to another radius than the plane's own. What is on the rotor
    already is not asked for again. The pieces are the best that keep to a plane's line and to its
    `max_mass`. Raises `RotorbalError` if the job lacks the holes, the stock or the sliding weights.

    `staying` are the weights that stay on, by default the answer's `staying_on`. With the job's
    `on_rotor`, a trial weight stays; with none, one weight takes the place of all.
    """
    if style == "stock" and radii_mm:
        raise RotorbalError("Stock weights go in the planes' holes. Leave the radius out.")
    if style == "slide" and radii_mm:
        raise RotorbalError("Sliding weights stay at the planes' radii. Leave the radius out.")
    job, radii_mm = answer.job, radii_mm or {}
    staying = answer.staying_on if staying is None else staying
    if style == "slide":
        return _slid(answer, staying)
    if style == "split" and style not in possible_styles(job):
        raise _no_holes(job.planes[0])
    if style == "remove":  # whoever drills cannot fill a hole again, whichever run lists it
        staying = changes_between(job, job.on_rotor, staying).after("leave", "refill")
    fitting = _fitted(answer, style, staying, {}, radii_mm)
    if heavy := _too_heavy(fitting):
        fitting = _within_limits(fitting, heavy, radii_mm)
    if style != "stock" and (pieces := weighable(answer, fitting.pieces)) != fitting.pieces:
        fitting = _with_residual(replace(fitting, pieces=pieces))
    return _less_what_is_on(_told_within_limits(fitting))


def usual_fitting(answer: Answer, radii_mm: Mapping[str, float] | None = None) -> Fitting:
    """Return the fitting that the job asks for, or else the one that suits its holes and stock."""
    job = answer.job
    styles = [job.fit] if job.fit else []
    if not radii_mm:
        styles += [style for style in _ON_HOLES if style in possible_styles(job)]
    for style in styles:
        # Holes all on one side cannot take every weight, and there may be no stock, or none left.
        with suppress(balance.BalanceError, RotorbalError):
            return plan_fitting(answer, style, radii_mm=radii_mm)
    return plan_fitting(answer, radii_mm=radii_mm)


def possible_styles(job: Job) -> list[Style]:
    """Return the ways to fit that the planes allow. Stock weights also need a list of them."""
    holed = [bool(plane.holes_deg) for plane in job.planes]
    possible: dict[Style, bool] = {"add": True, "remove": True, "split": any(holed)}
    possible["stock"] = all(holed)
    possible["slide"] = bool(job.sliding) or not any(holed)
    return [style for style, allowed in possible.items() if allowed]


def combined(job: Job, weights: Weights) -> Weights:
    """Return each plane's added weights as one, or as two on its holes, where those are fewer."""

    def fewest(plane: Plane, added: tuple[Weight, ...]) -> tuple[Weight, ...]:
        total = balance.combine(map(plane.effect, added))
        try:
            pieces = _on_holes(plane, total) if plane.holes_deg else (Piece(Weight(total)),)
        except balance.BalanceError:  # its holes cannot make that weight
            return added
        told = tuple(piece.as_told for piece in pieces if piece.mass)
        is_heavy = reach.load(told) > (plane.max_mass or job.method.max_mass or math.inf)
        return told if len(told) < len(added) and not is_heavy else added

    if job.fit == "slide":
        return weights
    added = {name: tuple(w for w in pieces if not w.removed) for name, pieces in weights.items()}
    return joined(drilled(weights), {n: fewest(job.plane(n), w) for n, w in added.items()})


def _slid(answer: Answer, staying: Weights) -> Fitting:
    job, dropped = answer.job, answer.solution.goal.dropped
    staying = joined(
        *({n: w} if n in dropped else sliding.fixed({n: w}) for n, w in staying.items())
    )
    pieces: dict[str, tuple[Piece, ...]] = dict.fromkeys(job.plane_names, ())
    for name, weight in answer.on_top_of(staying).items():
        if name not in dropped:
            pieces[name] = tuple(Piece(w, slides=True) for w in sliding.set_to(job, weight.value))
    return _with_residual(Fitting(answer, "slide", pieces, {}, already_on=staying))


def _fitted(
    answer: Answer,
    style: Style,
    staying: Weights,
    spare: Mapping[str, float],
    radii_mm: Mapping[str, float],
) -> Fitting:
    """Return the best pieces on top of `staying`, of at most the `spare` mass in a plane."""
    for plane in answer.job.planes:
        with place(plane.name):
            reach.lever(plane, radii_mm.get(plane.name))
    aim = reach.within_reach(answer, style, staying, spare, radii_mm)
    if style == "stock":
        pieces, best = _from_stock(aim, staying, spare)
        return _with_residual(Fitting(answer, style, pieces, {}, best, staying, aim))
    fitting = Fitting(answer, style, {}, aim.residual, True, staying, aim, radii_mm)
    least = _SOLVED_TO * max(abs(weight.value) for weight in answer.corrections.values())
    pieces = {
        name: _cut_to_size(fitting, answer.job.plane(name), weight.value)
        if abs(weight.value) > least
        else ()
        for name, weight in fitting.exact.items()
    }
    return replace(fitting, pieces=pieces)


def _cut_to_size(fitting: Fitting, plane: Plane, value: complex) -> tuple[Piece, ...]:
    radius_mm, removed = fitting.radii_mm.get(plane.name), fitting.style == "remove"
    if fitting.style != "split" or not plane.holes_deg:
        return (Piece(Weight(-value if removed else value, radius_mm, removed)),)
    if plane.name in reach.lines_of(fitting.answer):  # its holes are opposite only but for typing
        on_holes = (balance.polar(abs(value), deg) for deg in plane.free_holes.values())
        value = next((on_hole for on_hole in on_holes if (on_hole / value).real > 0), value)
    return _on_holes(plane, value, radius_mm)


def _on_holes(plane: Plane, value: complex, radius_mm: float | None = None) -> tuple[Piece, ...]:
    shared = balance.split(value, plane.holes_deg, blocked=plane.blocked)
    parts = (part for part in shared if part.mass > _CRUMB_SHARE * abs(value))
    return tuple(Piece(Weight(part.weight, radius_mm), part.position) for part in parts)


def _too_heavy(fitting: Fitting, share: float = 1 + _SOLVED_TO) -> tuple[str, ...]:
    """Return the planes whose masses together exceed a share of their limit."""
    weights, removed = fitting.weights, fitting.style == "remove"
    return tuple(
        name
        for name, most in fitting.answer.solution.goal.max_mass.items()
        if reach.load(weights.get(name, ()), removed=removed) > share * most
    )


def _within_limits(free: Fitting, heavy: Sequence[str], radii_mm: Mapping[str, float]) -> Fitting:
    """Add to the weights that are on, unless their mass would do more in other places."""
    answer, style, staying = free.answer, free.style, free.staying_on

    def on_top_of(weights: Weights) -> Fitting:
        return _fitted(answer, style, weights, reach.spare_mass(answer, style, weights), radii_mm)

    def left(fitting: Fitting) -> float:
        return reach.share_of_as_found(answer, {s: r.value for s, r in fitting.residual.items()})

    fitting = on_top_of(staying)
    cleared = joined(
        {n: drilled(staying).get(n, ()) if n in heavy else staying[n] for n in staying}
    )
    if style != "remove" and cleared != joined(staying):
        anew = on_top_of(cleared)
        if _too_heavy(fitting) or left(anew) < left(fitting) - WORTH_A_CHANGE:
            fitting = anew
    if style != "stock":
        return replace(fitting, held_back=_too_heavy(fitting, 1 - _CRUMB_SHARE))
    # Stock that is heavy only to come a little nearer the same aim has not been held back.
    aims = zip(fitting.aim.corrections.values(), free.aim.corrections.values(), strict=True)
    same_aim = all(cmath.isclose(a.value, b.value, rel_tol=_CRUMB_SHARE) for a, b in aims)
    as_good = same_aim and left(fitting) < left(free) + WORTH_A_CHANGE
    return replace(fitting, held_back=() if as_good else tuple(heavy))


def _told_within_limits(fitting: Fitting) -> Fitting:
    """Round the masses down where those of the instructions would add up to more than a limit."""

    def lighter(piece: Piece) -> Piece:
        value = balance.polar(rounded_down(piece.mass), piece.angle_deg)
        return replace(piece, weight=replace(piece.weight, value=value))

    told = {n: tuple(Piece(p.as_told) for p in pieces) for n, pieces in fitting.pieces.items()}
    if fitting.style == "stock" or not (heavy := _too_heavy(replace(fitting, pieces=told))):
        return fitting
    pieces = {name: tuple(map(lighter, fitting.pieces[name])) for name in heavy}
    return _with_residual(replace(fitting, pieces={**fitting.pieces, **pieces}))


def _less_what_is_on(fitting: Fitting) -> Fitting:
    """A trial weight may be just what is wanted, or the run with the correction be set aside."""
    answer, job = fitting.aim, fitting.answer.job
    as_good = all(abs(rest.value) <= rest.uncertainty for rest in answer.add_now.values())
    if is_unmeasured(job) and (job.confirmed_anew or (as_good and job.on_rotor)):
        staying, wanted = job.on_rotor, joined()
    else:
        changes = changes_between(job, job.on_rotor, fitting.weights)
        staying, wanted = changes.after("leave"), changes.after("fit", "drill")
    pieces = {
        name: tuple(piece for piece in planned if piece.weight in wanted.get(name, ()))
        for name, planned in fitting.pieces.items()
    }
    if pieces == fitting.pieces and job.effect(staying) == job.effect(fitting.staying_on):
        return fitting
    return _with_residual(replace(fitting, pieces=pieces, already_on=staying))


def _with_residual(fitting: Fitting) -> Fitting:
    answer, job, frame = fitting.aim, fitting.answer.job, convention(fitting.answer.job)
    on, solution = job.effect(fitting.weights), answer.solution
    excess = {name: frame.weight(on[name] - w.value) for name, w in answer.corrections.items()}

    def left(sensor: str, ideal: Estimate) -> Estimate:
        row = solution.influence[sensor]
        value = ideal.value + sum(row[name].value * more for name, more in excess.items())
        radii = (row[name].uncertainty * abs(more) for name, more in excess.items())
        return Estimate(frame.reading(value), math.hypot(ideal.uncertainty, *radii))

    return replace(fitting, residual={s: left(s, ideal) for s, ideal in solution.residual.items()})


def _no_holes(plane: Plane) -> RotorbalError:
    return RotorbalError(
        Message(
            "Plane {name} has no holes or blades. Give their number with {holes}, "
            "or as `holes` under [plane.{name}] in the job.",
            name=plane.name,
        )
    )


def _from_stock(
    answer: Answer, staying: Weights, spare: Mapping[str, float]
) -> tuple[dict[str, tuple[Piece, ...]], bool]:
    """Return the pieces, and whether they are proven the best."""
    job, frame = answer.job, convention(answer.job)
    if not job.stock:
        raise RotorbalError(
            Message(
                "No stock weights are known. List them with {stock}, or as `masses` under [stock]."
            )
        )
    if is_used_up(in_the_box := left_in_stock(job.stock, staying)):
        raise RotorbalError(
            Message("Every stock weight is on the rotor already. List more with {stock}.")
        )
    holes = {}
    for plane in job.planes:
        if plane.name in answer.solution.goal.dropped:
            continue
        if not plane.holes_deg:
            raise _no_holes(plane)
        taken = map(plane.hole_of, staying.get(plane.name, ()))
        holes[plane.name] = balance.Holes(
            [balance.angle_deg(frame.weight(balance.polar(1, deg))) for deg in plane.holes_deg],
            blocked=plane.blocked | set(filter(None, taken)),
            max_weights=job.stock.max_count,
        )
    # To the search, the rotor with what stays on is the rotor as found.
    rest = {
        n: replace(w, value=frame.weight(w.value)) for n, w in answer.on_top_of(staying).items()
    }
    solution = answer.solution.over_speeds or answer.solution
    solution = replace(solution, corrections=rest, goal=replace(solution.goal, max_mass=spare))
    fit = balance.fit_stock(solution, holes, in_the_box, max_total=job.stock.max_total)
    pieces = {
        name: tuple(
            Piece(Weight(frame.weight(part.weight)), part.position)
            for part in fit.placements.get(name, ())
        )
        for name in job.plane_names
    }
    return pieces, fit.optimal
