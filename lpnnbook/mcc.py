"""The maximum correntropy (MCC) baseline, by half-quadratic iteration.

It maximizes the sum of exp(-r^2 / (2 width^2)) over the links' residuals r. Each
round fixes those terms as weights, and takes a step of weighted least squares.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .model import Array, centre_and_radius, range_jacobian, range_sums
from .status import Status

# A kernel of 2.11 standard deviations keeps 95% of the efficiency of least squares
# in Gaussian noise, whose standard deviation is 1.4826 median absolute residuals.
_WIDTH_PER_STD = 2.11
_STD_PER_MEDIAN = 1.4826
_ROUNDS = 2000


@dataclass(frozen=True, eq=False)
class Correntropy:
    """The MCC estimates for K scans.

    Attributes
    ----------
    position : (K, D) array
        The last positions, whatever the status.
    status : (K,) array of `Status` values
    weights : (K, M, N) array
        Each link's final weight, from 0 (ignored or missing) to 1.
    width : (K,) array
        The final kernel width, in the unit of the ranges.
    """

    position: Array
    status: NDArray[np.int64]
    weights: Array
    width: Array


def estimate(
    tx: ArrayLike,
    rx: ArrayLike,
    ranges: ArrayLike,
    noise_std: float | None = None,
    *,
    start: ArrayLike | None = None,
    height: float | None = None,
) -> Correntropy:
    """Locate the target of each scan in ``ranges`` (K, M, N); NaN is a missing link.

    The kernel starts as wide as the median residual at ``start`` (by default the
    sensors' centroid) requires, and narrows by at most a fifth a round, so that
    the position can follow it. It stops at 2.11 times the noise's standard
    deviation: ``noise_std`` if given, else one estimated from the median residual.
    ``height`` is the target's third coordinate, if known.
    """
    tx, rx, scans = (np.asarray(a, float) for a in (tx, rx, ranges))
    if scans.shape[1:] != (len(tx), len(rx)):
        raise ValueError(
            f"ranges need shape (K, {len(tx)}, {len(rx)}); got {scans.shape}"
        )
    (centre, unit), K = centre_and_radius(tx, rx), len(scans)
    free = tx.shape[1] if height is None else 2
    measured = ~np.isnan(scans)
    counts = measured.sum(axis=(1, 2))
    if unit == 0 or (counts < free).any():
        raise ValueError(
            f"each scan needs {free} links, from sensors in several places"
        )
    tx, rx, scans = (tx - centre) / unit, (rx - centre) / unit, scans / unit
    p = np.tile(centre, (K, 1))
    p[:] = centre if start is None else start
    if height is not None:
        p[:, 2] = height
    p = (p - centre) / unit

    def residuals(rows: np.ndarray, position: Array) -> Array:
        return np.where(
            measured[rows], scans[rows] - range_sums(tx, rx, position), np.inf
        )

    width, weights = np.zeros(K), np.zeros(scans.shape)
    damping = np.full(K, 1e-3)
    status = np.full(K, Status.OUT_OF_TIME.value)
    rows = np.arange(K)  # the scans that still move
    for round_ in range(_ROUNDS):
        r, before = residuals(rows, p[rows]), width[rows]
        std = _robust_std(r, counts[rows], free)
        if round_ == 0:
            width[:] = _WIDTH_PER_STD * np.maximum(std, (noise_std or 0) / unit)
        else:
            goal = _WIDTH_PER_STD * (std if noise_std is None else noise_std / unit)
            width[rows] = np.clip(goal, 0.8 * before, before)
        width[rows] = np.maximum(width[rows], 1e-9)  # exact ranges leave no residual
        w = weights[rows] = _kernel(r, width[rows])

        # One damped Gauss-Newton step, kept only where the correntropy does not fall.
        J = range_jacobian(tx, rx, p[rows])[..., :free]
        normal = np.einsum("kij,kija,kijb->kab", w, J, J)
        normal += damping[rows, None, None] * np.eye(free)
        pull = np.einsum("kij,kija->ka", w * np.where(w > 0, r, 0), J)
        step = np.linalg.solve(normal, pull[..., None])[..., 0]
        moved = p[rows]
        moved[:, :free] += step
        gain = (_kernel(residuals(rows, moved), width[rows]) - w).sum(axis=(1, 2))
        better = gain >= -1e-12
        p[rows[better]] = moved[better]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.3, 10), 1e-12)

        still = np.linalg.norm(step, axis=1) < 1e-6 * width[rows] + 1e-12
        done = still & (width[rows] >= before * (1 - 1e-6)) & (round_ > 0)
        status[rows[done]] = Status.CONVERGED
        rows = rows[~done]
        if not len(rows):
            break
    return Correntropy(centre + unit * p, status, weights, unit * width)


def _kernel(residuals: Array, width: Array) -> Array:
    limit = 40 * width[:, None, None]  # the kernel is exactly zero out here
    return np.exp(-0.5 * (40 * np.minimum(np.abs(residuals), limit) / limit) ** 2)


def _robust_std(residuals: Array, counts: np.ndarray, free: int) -> Array:
    """The noise level from the median residual; missing links are infinite.

    A fit can make ``free`` residuals zero whatever the noise, so the median is
    taken over the others. Without that the kernel collapses onto a few links.
    """
    size = np.sort(np.abs(residuals).reshape(len(counts), -1), axis=1)
    return _STD_PER_MEDIAN * size[np.arange(len(counts)), (counts + free - 1) // 2]
