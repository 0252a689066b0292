"""The consensus estimator: find the position on which the clean links agree."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._consensus_search import FLOOR, search_scans
from ._jit import in_threads
from .model import Array, Mask, centre_and_radius, range_jacobian
from .status import Status

#: The most transmitter-receiver pairs in one scan: 512 by 512.
MAX_LINKS = 512 * 512


@dataclass(frozen=True, eq=False)
class Consensus:
    """What `estimate` found in each of K scans."""

    position: Array
    covariance: Array
    outliers: Mask
    blocked_tx: Mask
    blocked_rx: Mask
    noise_std: Array
    status: NDArray[np.intp]


def _draws(free: int) -> Array:
    count = 96 if free == 2 else 256
    u = np.arange(1, count + 1)[:, None] * np.sqrt([2, 3, 5, 7, 11]) % 1
    angle, z = 2 * np.pi * u[:, 3], (2 * u[:, 4] - 1) * (free == 3)
    flat = np.sqrt(1 - z**2)
    return np.column_stack([u[:, :free], flat * np.cos(angle), flat * np.sin(angle), z])


def estimate(
    tx: ArrayLike,
    rx: ArrayLike,
    ranges: ArrayLike,
    noise_std: float | None = None,
    *,
    height: float | None = None,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    threads: int | None = None,
) -> Consensus:
    """Locate the target in each scan."""
    tx, rx, ranges = (np.asarray(a, float) for a in (tx, rx, ranges))
    scans, m, n = ranges.shape
    if m * n > MAX_LINKS:
        raise ValueError(f"{m} x {n} links is over the limit of {MAX_LINKS:,}")
    dims = tx.shape[1]
    free = dims if height is None else 2
    centre, unit = centre_and_radius(tx, rx)
    unit = unit or 1.0
    sensors = np.zeros((m + n, 3))
    sensors[:, :dims] = (np.vstack([tx, rx]) - centre) / unit
    box = np.array([[-np.inf] * 3, [np.inf] * 3])
    if bounds is not None:
        box[:, :free] = ((np.array(bounds, float) - centre) / unit)[:, :free]
    level = 0.0 if height is None else (height - centre[2]) / unit
    given = 0.0 if noise_std is None else max(noise_std / unit, FLOOR)
    draws = _draws(free)
    out = Consensus(
        np.empty((scans, dims)),
        np.zeros((scans, dims, dims)),
        np.empty((scans, m, n), bool),
        np.empty((scans, m), bool),
        np.empty((scans, n), bool),
        np.empty(scans),
        np.full(scans, Status.DIVERGED, np.intp),
    )

    def work(part: slice) -> None:
        flat = np.ascontiguousarray(ranges[part].reshape(-1, m * n) / unit)
        k = len(flat)
        position, noise = np.full((k, 3), np.nan), np.full(k, np.nan)
        clean, blocked = np.zeros((k, m * n)), np.zeros((k, m + n))
        search_scans(
            sensors, n, flat, np.argsort(flat, axis=1), draws, given, level, box, free,
            position, noise, clean, blocked, out.status[part],
        )  # fmt: skip
        out.position[part] = centre + unit * position[:, :dims]
        out.noise_std[part] = unit * noise if noise_std is None else noise_std
        out.outliers[part] = ((clean < 0.5) & ~np.isnan(flat)).reshape(k, m, n)
        out.blocked_tx[part], out.blocked_rx[part] = np.split(blocked > 0.5, [m], 1)
        jacobian = range_jacobian(sensors[:m], sensors[m:], np.nan_to_num(position))
        jacobian = jacobian.reshape(k, m * n, 3)[..., :free]
        information = np.einsum("kl,kla,klb->kab", clean, jacobian, jacobian)
        values = np.linalg.eigvalsh(information)
        blind = (values[:, 0] <= 1e-14 * values[:, -1])[:, None, None]
        inverse = np.linalg.inv(np.where(blind, np.eye(free), information))
        variance = out.noise_std[part, None, None] ** 2
        out.covariance[part, :free, :free] = np.where(blind, np.inf, variance * inverse)

    in_threads(work, scans, max(1, 8192 // (m * n)), threads)
    return out
