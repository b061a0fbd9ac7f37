"""Where mains hum shows in sampled data."""

MAINS_HZ = (50.0, 60.0)
MAINS_DRIFT = 0.003  # grids hold their frequency this well; a motor's slip is larger
HUM_ORDERS = (1, 2, 3)  # pick-up, magnetic pull and rectifiers, and saturated iron


def alias_hz(hz: float, rate_hz: float) -> float:
    """Return the frequency at which a tone shows once sampled.

    >>> alias_hz(120, 200), alias_hz(120, 1000)
    (80, 120)
    """
    return abs(hz - rate_hz * round(hz / rate_hz))


def hum_source_hz(hz: float, rate_hz: float, resolution_hz: float = 0.0) -> float | None:
    """Return the harmonic of the mains that would show at `hz`, itself or as an alias, if any.

    >>> hum_source_hz(80.1, 200), hum_source_hz(49.2, 8000)
    (120.0, None)
    """
    for source in (order * mains for order in HUM_ORDERS for mains in MAINS_HZ):
        if abs(alias_hz(source, rate_hz) - hz) < max(MAINS_DRIFT * source, resolution_hz):
            return source
    return None
