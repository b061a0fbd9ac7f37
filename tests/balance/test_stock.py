import itertools
from collections import Counter

import numpy as np
import pytest

from balance import (
    BalanceError,
    Holes,
    InfeasibleError,
    evenly_spaced,
    fit_stock,
    match_weight,
    polar,
    solve,
    stock,
)
from tests.balance.jobs import Rotor, values

SIX_MASSES = [0.05, 0.1, 0.2, 0.3, 0.5, 1.0]


def every_placement(holes, masses):
    free = [angle for n, angle in enumerate(holes.angles_deg, 1) if n not in holes.blocked]
    for count in range(holes.max_weights + 1):
        for angles in itertools.combinations(free, count):
            for chosen in itertools.product(masses, repeat=count):
                yield sum(map(polar, chosen, angles)), chosen


def brute_force(rotor, holes, owned, total, order, max_mass):
    best = np.inf
    for choice in itertools.product(*(list(every_placement(h, owned)) for h in holes)):
        weights, masses = zip(*choice, strict=True)
        used = Counter(itertools.chain(*masses))
        if used.total() <= total and used <= Counter(owned) and max(map(sum, masses)) <= max_mass:
            best = min(best, np.linalg.norm(rotor.vibration(weights), order))
    return best


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("quick_cap", [2, stock.QUICK_CAP])
def test_search_finds_what_brute_force_finds(seed, quick_cap, monkeypatch):
    monkeypatch.setattr(stock, "QUICK_CAP", quick_cap)
    planes = 3 if seed % 5 == 4 else 2
    rotor = Rotor.random(seed, 4, planes, unreachable=0.3)
    rotor.influence[:, 1] += seed % 3 * rotor.influence[:, 0]
    method, order = ("min-max", np.inf) if seed % 2 else ("least-squares", 2)
    owned, total = {0.35: 1 + seed % 4, 0.8: 1 + seed % 3}, 2 + seed % 3
    max_mass = 1.2 if seed > 11 else 99
    holes = [
        Holes(evenly_spaced(5 + n, first_deg=seed), blocked=[2], max_weights=4 - planes)
        for n in range(planes)
    ]
    solution = solve(rotor.problem(rotor.trials()), method=method, max_mass=max_mass)
    found = fit_stock(solution, dict(zip(rotor.planes, holes, strict=True)), owned, max_total=total)

    placed = [sum(part.weight for part in parts) for parts in found.placements.values()]
    assert found.optimal
    assert values(found.residual) == pytest.approx(rotor.vibration(placed))
    assert np.linalg.norm(values(found.residual), order) == pytest.approx(
        brute_force(rotor, holes, owned, total, order, max_mass)
    )
    for parts in found.placements.values():
        positions = [part.position for part in parts]
        assert len({2, *positions}) == len(positions) + 1


@pytest.mark.parametrize(("count", "proven"), [(3, True), (6, False)])
def test_24_holes_and_6_masses_leave_next_to_nothing_and_say_if_proven(count, proven):
    rotor = Rotor.random(0)
    holes = dict.fromkeys(rotor.planes, Holes(evenly_spaced(24), max_weights=count))
    found = fit_stock(solve(rotor.problem(rotor.trials())), holes, SIX_MASSES)
    assert found.optimal == proven
    assert abs(values(found.residual)).max() < 0.01 * abs(rotor.as_found).max()


def test_a_search_out_of_work_returns_its_best_so_far(monkeypatch):
    monkeypatch.setattr(stock, "QUICK_WORK", 20_000)
    monkeypatch.setattr(stock, "PROOF_WORK", 1)
    rotor = Rotor.random(0)
    holes = dict.fromkeys(rotor.planes, Holes(evenly_spaced(24)))
    found = fit_stock(solve(rotor.problem(rotor.trials())), holes, SIX_MASSES)
    assert not found.optimal
    assert abs(values(found.residual)).max() < 0.1 * abs(rotor.as_found).max()


def test_a_trim_can_go_on_top_of_the_weights_in_place():
    rotor = Rotor.random(1, 1, 1)
    solution = solve(rotor.problem([*rotor.trials(), rotor.run(rotor.correction - 0.1j)]))
    found = fit_stock(solution, {"p1": Holes(evenly_spaced(4))}, SIX_MASSES, on_top=True)
    assert [(part.angle_deg, part.mass) for part in found.placements["p1"]] == [(90, 0.1)]


def test_of_equally_good_placements_the_one_with_fewest_weights_wins():
    parts, _ = match_weight(polar(5, 60), Holes(evenly_spaced(6)), [5, 10])
    assert [(part.position, part.mass) for part in parts] == [(2, 5)]


def test_weights_that_are_all_too_heavy_stay_in_the_box():
    assert match_weight(1, Holes(evenly_spaced(3)), [50]) == ((), True)


def test_a_residual_limit_that_the_stock_cannot_keep_is_refused():
    rotor = Rotor.random(1, 1, 1)
    solution = solve(rotor.problem(rotor.trials()), max_residual=1e-4)
    with pytest.raises(InfeasibleError, match="No placement"):
        fit_stock(solution, {"p1": Holes(evenly_spaced(4))}, [1])


@pytest.mark.parametrize(
    ("holes", "masses"),
    [
        (Holes([]), [1]),
        (Holes([0], blocked=[1]), [1]),
        (Holes([0], blocked=[2]), [1]),
        (Holes([np.nan]), [1]),
        (Holes([0], max_weights=-1), [1]),
        (Holes(evenly_spaced(99), max_weights=99), [1]),
        (Holes([0]), []),
        (Holes([0]), [0]),
        (Holes([0]), {1: 0}),
    ],
)
def test_meaningless_holes_or_stock_are_refused(holes, masses):
    with pytest.raises(BalanceError):
        match_weight(1, holes, masses)
