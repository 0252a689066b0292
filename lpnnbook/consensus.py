"""The consensus estimator: the position on which the clean links agree.

It asks which *explanation* of a scan is most probable: which sensors are blocked,
which links are stray, and hence which links are clean.

1. Propose positions where the ellipses of two links (three in 3-D) cross.
2. From the few best, label sensors and links and refit, until the labels stay.
3. Change one label at a time while that makes the explanation more probable.
4. Average over the last explanation and its neighbours, so that doubt about a
   label moves the position a little and widens the covariance.

`lpnnbook.locate` adds input checks, and looks for mirror images and for ranges that
no position explains. Call that, unless you want this estimator bare.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._consensus_score import FLOOR, Indices
from ._consensus_search import locate_scans
from ._jit import in_threads
from .model import Array, Mask, _widening, centre_and_radius
from .status import Status

__all__ = ["MAX_LINKS", "Consensus", "estimate"]

#: The most transmitter-receiver pairs, measured or not, that one scan may have.
MAX_LINKS = 256 * 256


@dataclass(frozen=True, eq=False)
class Consensus:
    """What `estimate` found in each of K scans, in the unit of its input.

    Attributes
    ----------
    position : (K, D) array
        NaN for a scan with fewer links than unknown coordinates.
    covariance : (K, D, D) array
        Zero in the row and column of a known height. Infinite where the links
        leave a direction free, and NaN where ``noise_std`` is.
    outliers : (K, M, N) bool array
        Stray links, and the measured links of blocked sensors.
    blocked_tx : (K, M) bool array
        Transmitters whose links are all too long.
    blocked_rx : (K, N) bool array
        Receivers whose links are.
    noise_std : (K,) array
        As given, or else estimated; NaN if no link was spare for that.
    status : (K,) int array
        `Status` values. ``DIVERGED`` means that no position was found.
    """

    position: Array
    covariance: Array
    outliers: Mask
    blocked_tx: Mask
    blocked_rx: Mask
    noise_std: Array
    status: Indices


def _draws(free: int) -> Array:
    """A row a proposal: three fractions that pick links, and a direction to start in.

    With half the links clean, about one draw in 2 ** (free + 1) has clean links and
    finds the right one of their crossings. Twelve times that many all miss about
    once in e ** 12, or 160,000, scans. Multiples of irrational numbers cover the
    choices evenly and need no seed.
    """
    u = np.arange(1, 12 * 2 ** (free + 1) + 1)[:, None] * np.sqrt([2, 3, 5, 7, 11]) % 1
    z = (2 * u[:, 4] - 1) * (free - 2)
    around = np.sqrt(1 - z**2) * np.exp(2j * np.pi * u[:, 3])
    return np.column_stack([u[:, :3], around.real, around.imag, z])


def _reversed_links(tx: Array, rx: Array) -> tuple[Indices, Indices]:
    """Flat indices of pairs of links that join the same two places both ways."""
    i, j = np.nonzero((tx[:, None] == rx).all(axis=2))
    _, once = np.unique(tx[i], axis=0, return_index=True)
    i, j = i[once], j[once]
    a, b = np.triu_indices(len(i), 1)
    return i[a] * len(rx) + j[b], i[b] * len(rx) + j[a]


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
    """Locate the target in each scan, and say which ranges not to believe.

    Parameters
    ----------
    tx, rx : (M, D) and (N, D) array_like
        Sensor positions, in any unit and from any origin.
    ranges : (K, M, N) array_like
        Range sums in the same unit; NaN where a link was not measured.
    noise_std : float, optional
        The standard deviation of a clean range. By default each scan estimates it.
    height : float, optional
        The target's third coordinate, if it is known.
    bounds : (lower, upper), optional
        Corners of a box, perhaps infinite, that is favoured a million to one.
    threads : int, optional
        By default, one for each processor. The answer does not depend on it.

    Raises
    ------
    ValueError
        If the shapes disagree, or M times N exceeds `MAX_LINKS`.
    """
    tx, rx, data = np.asarray(tx, float), np.asarray(rx, float), np.asarray(ranges)
    if tx.shape[1:] not in ((2,), (3,)) or rx.shape[1:] != tx.shape[1:]:
        raise ValueError(
            f"tx and rx need 2 or 3 columns each; got shapes {tx.shape} and {rx.shape}"
        )
    (m, dims), n = tx.shape, len(rx)
    if not 0 < m * n <= MAX_LINKS:
        raise ValueError(
            f"{m} transmitters and {n} receivers make {m * n:,} links; consensus "
            f"takes 1 to {MAX_LINKS:,}. Use a subset of the sensors."
        )
    if data.shape[1:] != (m, n):
        raise ValueError(f"ranges needs shape (K, {m}, {n}); got {data.shape}")
    if height is not None and dims == 2:
        raise ValueError("height needs sensors in 3-D; leave it out")

    free = dims if height is None else 2
    centre, radius = centre_and_radius(tx, rx)
    unit = radius or 1.0
    sensors, box = np.zeros((m + n, 3)), np.outer([-1, 1], [np.inf] * 3)
    sensors[:, :dims] = (np.vstack([tx, rx]) - centre) / unit
    if bounds is not None:
        box[:, :free] = ((np.array(bounds, float) - centre) / unit)[:, :free]
    z = 0.0 if height is None else float(height - centre[2]) / unit
    given = 0.0 if noise_std is None else max(float(noise_std) / unit, FLOOR)

    scans, draws = len(data), _draws(free)
    answer, noise = np.zeros((scans, 4, 3)), np.full(scans, np.nan)
    status = np.full(scans, Status.DIVERGED, np.intp)
    blocked, outliers = np.zeros((scans, m + n), bool), np.zeros((scans, m, n), bool)
    spare, (there, back) = np.empty(scans), _reversed_links(tx, rx)

    def work(part: slice) -> None:
        # A wild range is an outlier at any size, and its square must not overflow.
        wild = unit / FLOOR
        scaled = np.array(data[part], float, order="C").clip(-wild, wild) / unit
        flat, flags = scaled.reshape(-1, m * n), outliers[part].reshape(-1, m * n)
        # One number entered for both directions would pass for an absence of noise.
        k, pair = np.nonzero((flat[:, there] == flat[:, back]) & (noise_std is None))
        flat[k, back[pair]] = np.nan
        # Links in order of length: then the order of the sensors cannot matter.
        order = flat.argsort(axis=1, kind="stable")
        results = answer[part], noise[part], status[part], blocked[part], outliers[part]
        locate_scans(sensors, scaled, order, draws, given, free, z, box, *results)
        spare[part] = (~np.isnan(flat) & ~flags).sum(axis=1) - free
        flags[k, back[pair]] = flags[k, there[pair]]

    in_threads(work, scans, max(1, 4096 // (m * n)), threads)
    answer[status == Status.DIVERGED] = np.nan
    position = centre + unit * answer[:, 0, :dims]
    covariance = unit**2 * answer[:, 1 : 1 + dims, :dims]
    if height is not None:
        position[status != Status.DIVERGED, 2] = height  # exactly, without rounding
    if noise_std is None:
        factor = _widening(np.where(spare > 0, spare, np.nan))
        covariance[:, :free, :free] *= factor[:, None, None]
        noise = np.where(spare > 0, unit * noise, np.nan)
    else:
        noise[:] = noise_std
    tx_part, rx_part = blocked[:, :m], blocked[:, m:]
    return Consensus(position, covariance, outliers, tx_part, rx_part, noise, status)
