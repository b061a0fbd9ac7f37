"""Draw tacho faults at random, and count the readings that are right, told, refused or wrong.

python -m benchmarks.tacho_faults [--count 100] [--seed 0] [--verbose] [KIND ...]
"""

import argparse
from collections import Counter

import numpy as np

from tests.dsp.tacho.faults import KINDS, OUTCOMES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"of: {', '.join(KINDS)}")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="list the seeds that are not right")
    arguments = parser.parse_args()
    print(f"| Kind | {' | '.join(OUTCOMES)} |\n|---|{'---:|' * len(OUTCOMES)}")
    for kind in arguments.kinds or KINDS:
        seeds = range(arguments.seed, arguments.seed + arguments.count)
        outcomes = {seed: KINDS[kind](np.random.default_rng(seed)) for seed in seeds}
        counts = Counter(outcomes.values())
        print(f"| {kind} | {' | '.join(str(counts[one]) for one in OUTCOMES)} |", flush=True)
        if arguments.verbose:
            usual = counts.most_common(1)[0][0]
            print({seed: one for seed, one in outcomes.items() if one != usual})


if __name__ == "__main__":
    main()
