"""Find whole numbers that were printed with the wrong signedness, and read them as meant."""

from dataclasses import dataclass

import numpy as np

from daq.formats.rows.columns import Values

WORD_BITS = (8, 10, 12, 13, 14, 16, 20, 24, 32)
# Read the other way, a wrapped signal's squared steps lose at least this share of the wraps'.
SMOOTHER = 0.75
# A tacho also jumps from one end of the range to the other. But it has few values, or sits on a
# rail, or still jumps when read the other way: by this multiple of its other steps' rms.
MIN_VALUES, MAX_ON_RAIL, MAX_JUMP = 16, 0.1, 4
# Clipping makes the values at both ends this many times as common as the next. A sine takes its
# middle values at least the second share as often as its peaks.
PILE_UP, LEAST_AT_WRAP = 2, 0.15


@dataclass(frozen=True)
class Word:
    """The range in which a column's values are meant."""

    bits: int
    is_signed: bool

    def read(self, values: Values) -> Values:
        """Return the values in this range.

        >>> Word(16, True).read(np.array([5.0, 65531])).tolist()
        [5.0, -5.0]
        """
        lowest = -(2.0 ** (self.bits - 1)) * self.is_signed
        return (values - lowest) % 2.0**self.bits + lowest


def meant_word(values: Values) -> Word | None:
    """Return how to read values that wrap as they stand, or None if they do not."""
    if (values[:MIN_VALUES] % 1 > 0).any() or len(values := values[~np.isnan(values)]) < MIN_VALUES:
        return None
    low, high, steps = values.min(), values.max(), np.diff(values)
    needed = high + 1 if low >= 0 else 2 * max(-low, high + 1)
    word = Word(next((bits for bits in WORD_BITS if 2**bits >= needed), 0), bool(low >= 0))
    wraps = np.abs(steps) > 2.0 ** (word.bits - 1)
    if not word.bits or not 0 < wraps.sum() < len(wraps) or (values % 1).any():
        return None
    meant = np.diff(word.read(values))
    is_smoother = np.sum(steps**2 - meant**2) > SMOOTHER * np.sum(steps[wraps] ** 2)
    still_jumps = np.median(np.abs(meant[wraps])) > MAX_JUMP * meant[~wraps].std()
    is_on_rail = max(np.mean(values == low), np.mean(values == high)) > MAX_ON_RAIL
    is_bare = is_on_rail or len(np.unique(values)) < MIN_VALUES
    is_tacho = still_jumps or (is_bare and not _passes_through(values, word))
    return word if is_smoother and not is_tacho else None


def _passes_through(values: Values, word: Word) -> bool:
    """Tell a signal of a few counts, which takes the values around the wrap as it does others."""
    edge = 2 ** (word.bits - 1) * (not word.is_signed)
    levels, counts = np.unique(word.read(values) - edge, return_counts=True)
    inner, outer = (np.array([counts[levels == x].sum() for x in xs]) for xs in ((-1, 0), (-2, 1)))
    is_piled_up = (inner > PILE_UP * outer).all()
    return bool(inner.min() > LEAST_AT_WRAP * counts.max() and outer.all() and not is_piled_up)
