"""From phasors to weights.

`solve` fits influence coefficients to a `Problem`'s runs and returns the correction with its
uncertainty and warnings; `next_run` says what an unfinished job needs. The rest turns a correction
into weights that can be fixed on, judges tolerances, and does the statics of known masses.

A reading is amplitude·exp(i·lag) and a weight is mass·exp(i·angle against rotation); `Convention`
converts from the other ways of counting. Nothing here reads, writes or prints.
"""

from balance.errors import BalanceError, InfeasibleError, Notice
from balance.observations import TYPED_UNCERTAINTY
from balance.optimum import METHODS, Method, best_weights
from balance.planning import NextRun, UnfinishedError, next_run
from balance.problem import Problem, Reading, Run
from balance.reach import Reach
from balance.shaft import (
    Resultant,
    Unbalance,
    bearing_reactions,
    moment,
    plane_corrections,
    resultant,
    unbalance_from_forces,
)
from balance.solution import Alternative, Goal, Solution
from balance.solver import solve
from balance.stock import Holes, StockFit, fit_stock, match_weight
from balance.tolerance import (
    GRADES,
    TrialMass,
    Verdict,
    Zone,
    centrifugal_force_n,
    judge,
    permissible_unbalance_g_mm,
    plane_shares,
    trial_mass,
    vibration_zone,
)
from balance.vectors import Convention, Estimate, angle_deg, polar
from balance.weights import (
    DENSITY_G_CM3,
    Placement,
    at_radius,
    combine,
    drill_depth_mm,
    evenly_spaced,
    sliding_weights,
    split,
    static_couple,
)

__all__ = [
    "DENSITY_G_CM3",
    "GRADES",
    "METHODS",
    "TYPED_UNCERTAINTY",
    "Alternative",
    "BalanceError",
    "Convention",
    "Estimate",
    "Goal",
    "Holes",
    "InfeasibleError",
    "Method",
    "NextRun",
    "Notice",
    "Placement",
    "Problem",
    "Reach",
    "Reading",
    "Resultant",
    "Run",
    "Solution",
    "StockFit",
    "TrialMass",
    "Unbalance",
    "UnfinishedError",
    "Verdict",
    "Zone",
    "angle_deg",
    "at_radius",
    "bearing_reactions",
    "best_weights",
    "centrifugal_force_n",
    "combine",
    "drill_depth_mm",
    "evenly_spaced",
    "fit_stock",
    "judge",
    "match_weight",
    "moment",
    "next_run",
    "permissible_unbalance_g_mm",
    "plane_corrections",
    "plane_shares",
    "polar",
    "resultant",
    "sliding_weights",
    "solve",
    "split",
    "static_couple",
    "trial_mass",
    "unbalance_from_forces",
    "vibration_zone",
]
