"""Find and read the plain decimal numbers in a text, all at once."""

import numpy as np
from numpy.typing import NDArray

# Holds the 17 digits of a float that is printed in full, with its leading zeros.
MAX_CHARACTERS = 24

Places = NDArray[np.intp]


class Numerals:
    """The runs of digits, points and minus signs in a text, from `starts` to before `stops`."""

    def __init__(self, data: bytes) -> None:
        codes = np.frombuffer(b"".join((b" " * (MAX_CHARACTERS + 1), data, b"\n")), np.uint8)
        is_numeral = codes - ord("-") <= ord("9") - ord("-")
        if b"/" in data:
            is_numeral &= codes != ord("/")
        edges = np.flatnonzero(is_numeral[1:] != is_numeral[:-1])
        self.codes, self.starts, self.stops = codes[1:], edges[::2], edges[1::2]

    def are(self, text: str, starts: Places, stops: Places) -> bool:
        """Tell whether some runs all hold `text`."""
        return bool((stops - starts == len(text)).all()) and all(
            (self.codes[n:].take(starts) == code).all() for n, code in enumerate(text.encode())
        )

    def values(self, starts: Places, stops: Places) -> NDArray[np.float64]:
        """Return the numbers in some runs, exact to 15 digits. Raise ValueError if one is none.

        >>> found = Numerals(b"x:-1.25 y:30")
        >>> found.values(found.starts, found.stops).tolist()
        [-1.25, 30.0]
        """
        is_negative = self.codes.take(starts) == ord("-")
        lengths = stops - starts
        width = -(-int(lengths.max()) // 4) * 4
        if not 0 < width <= MAX_CHARACTERS:
            raise ValueError("too long or too short for a number")
        # One row for each place from the right, so that every step runs along all the numbers.
        windows = np.ndarray(len(self.codes) - width + 1, f"V{width}", self.codes, strides=(1,))
        characters = windows[stops - width].view(np.uint8).reshape(-1, width).T[::-1].copy()
        places = np.arange(width, dtype=np.uint8)[:, None]
        unsigned = lengths.astype(np.uint8) - is_negative
        is_inside = places < unsigned
        is_point = ((characters == ord(".")) & is_inside).view(np.uint8)
        digits = np.subtract(characters, ord("0"), out=characters)
        digits *= is_inside.view(np.uint8) - is_point
        points = is_point.sum(axis=0, dtype=np.uint8)
        if digits.max() > 9 or points.max() > 1 or (unsigned <= points).any():
            raise ValueError("not a number")
        decimals = (is_point * places).sum(axis=0, dtype=np.uint8)
        # The digits before the point move down into its place.
        moved = digits * (places > np.where(points, decimals, np.uint8(width))).view(np.uint8)
        digits -= moved
        digits[:-1] += moved[1:]
        pairs = digits[::2] + 10 * digits[1::2]
        fours = pairs[::2] + 100 * pairs[1::2].astype(np.uint16)
        values: NDArray[np.float64] = fours[-1].astype(np.float64)
        for four in fours[-2::-1]:
            values *= 10_000
            values += four
        powers = 10.0 ** np.arange(width)
        values /= np.append(powers, -powers).take(decimals + is_negative * np.uint8(width))
        return values
