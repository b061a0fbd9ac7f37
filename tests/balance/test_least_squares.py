"""Both ways of fitting many sensors must give what one plain least-squares fit of each gives."""

import numpy as np
import pytest

from balance.least_squares import BySensor, BySpareRows
from tests.balance.jobs import normal


@pytest.mark.parametrize("way", [BySensor, BySpareRows])
@pytest.mark.parametrize("seed", range(12))
def test_each_sensor_gets_its_own_weighted_fit(way, seed):
    rng = np.random.default_rng(seed)
    sensors, size, spare = 6, rng.integers(2, 6), seed % 4
    rows, units = size + spare, 10.0 ** rng.integers(-6, 7, size)
    plain = normal(rng, rows, size)
    present = np.ones((sensors, rows), bool)
    for read in present[: 4 * (seed % 3 > 0)]:
        read[rng.choice(rows, rng.integers(spare + 1), replace=False)] = False
    sigma, changes = 10 ** rng.uniform(-3, 0, (sensors, rows)), normal(rng, sensors, rows, 2)

    fit = way(plain * units, present, sigma)
    parameters, gain, left = fit.parameters(changes), fit.gain(), fit.unexplained(changes)

    for sensor, precision in enumerate((present / sigma)[..., None]):
        inverse, whitened = np.linalg.pinv(precision * plain), precision * changes[sensor]
        missed = whitened - precision * plain @ inverse @ whitened
        assert units[:, None] * parameters[sensor] == pytest.approx(inverse @ whitened, abs=1e-8)
        assert units[:, None] * gain[sensor] == pytest.approx(inverse, abs=1e-8)
        products = left[sensor].conj().T @ left[sensor]
        assert products == pytest.approx(missed.conj().T @ missed, rel=1e-8, abs=1e-8)
