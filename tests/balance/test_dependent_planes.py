"""Planes that act alike: the advice to drop one must help those who follow it."""

import re

import numpy as np

from balance import solve
from tests.balance.ordinary_day import Machine


def followed(arms, jobs, ideal=None):
    """Yield, for each job that is told to drop a plane, what is left with it and without."""
    for seed in range(jobs):
        machine = Machine(seed, arms=arms)
        if ideal is not None:
            machine.ideal, machine.trials = ideal(machine.ideal), machine.trials / 2
        solution = solve(machine.trial_runs().problem())
        for warning in solution.warnings:
            if warning.code == "dependent-planes":
                plane = re.search(r"Drop plane (\w+)", warning.message)[1]
                yield machine.left(solution), machine.left(solve(machine.problem(), drop=[plane]))


def test_an_overhung_rotor_with_a_couple_keeps_both_its_planes():
    assert len(list(followed((1.2, 1.9), 40, lambda ideal: ideal[0] * np.array([1, -0.9])))) <= 2


def test_dropping_a_plane_as_advised_leaves_less():
    with_it, without = np.array(list(followed((1.5, 1.55), 40))).T
    assert len(with_it) >= 10
    assert np.mean(without < with_it) > 0.6
    assert without.mean() < with_it.mean()
