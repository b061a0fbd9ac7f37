"""Weighted least squares for many sensors that share one design, but not their variances.

With σ a sensor's standard deviations and X the design, its fit is  θ = (X/σ)⁺·(y/σ). Factoring
X/σ for each sensor is the plain way. But a job has few runs to spare, and then it is far less work
to factor X once, into a left inverse X⁻ and the directions N that it cannot reach:

    θ = X⁻·σ·(I − Q·Qᴴ)·(y/σ),    where Q is an orthonormal basis of σ·N
"""

import numpy as np

from balance.vectors import Complexes, Flags, Reals

# With fewer sensors, there is too little work to share.
MANY_SENSORS = 10


def least_squares(design: Complexes, present: Flags, sigma: Reals) -> "BySensor | BySpareRows":
    """Factor a `design` [row, parameter] that each sensor's rows [sensor, row] determine."""
    if len(present) >= MANY_SENSORS and present.sum(axis=1).max() <= 2 * design.shape[1]:
        return BySpareRows(design, present, sigma)
    return BySensor(design, present, sigma)


class BySensor:
    """The plain way. Changes of the readings are [sensor, row, k], in the readings' unit."""

    def __init__(self, design: Complexes, present: Flags, sigma: Reals) -> None:
        self._precision = (present / sigma)[..., None]
        self._basis, self._triangle = np.linalg.qr(self._precision * design)

    def parameters(self, changes: Complexes) -> Complexes:
        """Return [sensor, parameter, k]."""
        explained = _adjoint(self._basis) @ (self._precision * changes)
        return np.asarray(np.linalg.solve(self._triangle, explained), complex)

    def unexplained(self, changes: Complexes) -> Complexes:
        """Return the residuals in standard deviations, along any orthonormal axes."""
        whitened = self._precision * changes
        return np.asarray(whitened - self._basis @ (_adjoint(self._basis) @ whitened))

    def gain(self) -> Complexes:
        """Return what one standard deviation of each row does: [sensor, parameter, row]."""
        return np.asarray(np.linalg.solve(self._triangle, _adjoint(self._basis)), complex)


class BySpareRows:
    """The same results, and quicker while there are fewer spare rows than parameters."""

    def __init__(self, design: Complexes, present: Flags, sigma: Reals) -> None:
        (rows, size), kinds = design.shape, with_same_rows(present)
        spare = present.sum(axis=1).max() - size
        inverse = np.zeros((len(kinds), size, rows), complex)
        unreached = np.zeros((len(present), rows, spare), complex)
        kind_of = np.zeros(len(present), int)
        for kind, sensors in enumerate(kinds):
            # Any scale of the rows would do. One sensor's own keeps their units out of it.
            used = np.flatnonzero(present[sensors[0]])
            scale = 1 / sigma[sensors[0], used, None]
            basis, triangle = np.linalg.qr(scale * design[used], mode="complete")
            basis *= scale
            inverse[kind][:, used] = np.linalg.solve(triangle[:size], _adjoint(basis[:, :size]))
            unreached[np.array(sensors)[:, None], used, : len(used) - size] = basis[:, size:]
            kind_of[sensors] = kind
        self._inverse = inverse[kind_of] if len(kinds) > 1 else inverse
        self._sigma = sigma[..., None]
        basis = np.linalg.qr(self._sigma * unreached)[0] if spare else unreached
        self._basis = basis * (unreached.any(axis=1, keepdims=True) & present[..., None])

    def parameters(self, changes: Complexes) -> Complexes:
        if self._basis.size:
            changes = changes - self._sigma * self._basis @ self.unexplained(changes)
        return self._inverse @ changes

    def unexplained(self, changes: Complexes) -> Complexes:
        return _adjoint(self._basis / self._sigma) @ changes

    def gain(self) -> Complexes:
        gain = np.asarray(self._inverse * self._sigma.mT, complex)
        if self._basis.size:
            gain -= (gain @ self._basis) @ _adjoint(self._basis)
        return gain


def with_same_rows(present: Flags) -> list[list[int]]:
    """Group the sensors that were read in the same rows."""
    kinds: dict[bytes, list[int]] = {}
    for sensor, rows in enumerate(present):
        kinds.setdefault(rows.tobytes(), []).append(sensor)
    return list(kinds.values())


def _adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().mT
