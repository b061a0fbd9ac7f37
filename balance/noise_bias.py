"""Take the pull of noisy coefficients out of a fit over many speeds.

Least squares takes the coefficients as exact. Their noise adds its variance N to the normal matrix
M at every speed, also at the slow ones that hold nothing else, and together these draw the answer
towards the trial weights. The cure is to solve with M − N (Fuller's corrected least squares).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from balance.influence import Model
from balance.observations import Observations
from balance.vectors import Reals

# Of the weakest combination of planes no more than this share is put down to noise, so that the
# answer stays finite where the sensors cannot tell them apart. Its circle is then large.
MOST_NOISE_SHARE = 0.8


def without_noise_bias(
    observed: Observations, model: Model, weighting: Reals, active: Sequence[int]
) -> Model:
    """Return the model with its planes so mixed that its own normal equations are M − N."""
    columns = np.array([0, *(1 + plane for plane in active)])
    # What was added to a variance because the runs misfit is no noise of the coefficients.
    stated = np.tile(np.sqrt(observed.own_variance(observed.variance) / model.variance), 2)
    errors = (
        model.errors.own[:, columns, : stated.shape[1]] * (weighting[:, None] * stated)[:, None]
    )
    rows = weighting[:, None] * model.parameters[:, columns]
    normal, noise = rows.conj().T @ rows, np.einsum("sik,sjk->ij", errors.conj(), errors)
    try:
        whiten = np.linalg.inv(np.linalg.cholesky(normal[1:, 1:]))
    except np.linalg.LinAlgError:
        return model  # planes that act exactly alike, which the optimiser will name
    shares, axes = np.linalg.eigh(whiten @ noise[1:, 1:] @ whiten.conj().T)
    taken = MOST_NOISE_SHARE / max(shares.max(), MOST_NOISE_SHARE)
    kept, basis = np.sqrt(1 - taken * shares), whiten.conj().T @ axes
    wanted = basis.conj().T @ (normal - taken * noise)[1:, 0] / kept
    shift = basis @ (wanted - basis.conj().T @ normal[1:, 0])
    influence = model.parameters[:, columns[1:]]
    parameters = model.parameters.copy()
    parameters[:, 0] += influence @ shift
    parameters[:, columns[1:]] = influence @ (basis * kept) @ np.linalg.inv(basis)
    return replace(model, parameters=parameters)
