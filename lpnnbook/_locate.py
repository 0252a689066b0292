"""`locate`: check the input, run one method, and say how far to trust its answer."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from . import _review, consensus, integrate, mcc, network
from ._checks import Scans, checked
from ._rivals import _used, flattest_plane, minima
from .model import Array, range_sums
from .result import Fix
from .status import Status

METHODS = (*network.METHODS, "mcc", "consensus")

#: Scans are taken about this many links at a time, which bounds the memory.
_CHUNK_LINKS = 2**16

_ENDINGS = {
    Status.DIVERGED: "The method diverged. Check the settings, above all the unit, "
    "and that ranges and positions share one unit.",
    Status.OUT_OF_TIME: "The method ran out of time before it came to rest. A "
    "network may need a longer horizon in settings or, if it oscillates, a larger "
    "augmentation. Or try method='consensus'.",
    Status.NEGATIVE_DISTANCE: "The network settled on a negative distance, which no "
    "target has. Some ranges are far too short, or the target is within the noise of "
    "a sensor. Try method='consensus'.",
}

#: The fields of a `Fix` as arrays over scans, while it is being filled in.
_Fields = dict[str, np.ndarray]


def locate(
    tx: ArrayLike,
    rx: ArrayLike,
    ranges: ArrayLike,
    method: str = "consensus",
    noise_std: float | None = None,
    *,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    height: float | None = None,
    settings: network.Settings | None = None,
    threads: int | None = None,
) -> Fix:
    """Locate a target from range sums, some of which may be outliers.

    Any unit and any origin will do, if all lengths share them.

    Parameters
    ----------
    tx, rx : (M, D) and (N, D) array_like
        Transmitter and receiver positions, with D = 2 or 3. They may coincide.
    ranges : (M, N) or (K, M, N) array_like
        The whole path transmitter-target-receiver, for one scan or K scans. NaN
        marks a link that was not measured. Negative ranges count as outliers.
    method : str
        "consensus"; one of the networks "l2", "l1-smooth", "l1-lca" and "l0-lca";
        or "mcc". All but the first are local. They start at the sensors' centroid
        (beside it, if the sensors are in a line or plane), and if that fails they
        run once more, from the best fit that checking the first answer found.
    noise_std : float, optional
        The standard deviation of a clean range. By default it is estimated.
    bounds : (lower, upper), optional
        Two corners of a box that holds the target; sides may be infinite. It
        chooses among positions that fit equally, and an answer outside it fails.
    height : float, optional
        The target's z, if known, for sensors in 3-D.
    settings : network.Settings, optional
        A network's constants. It then runs a second time only to meet ``bounds``.
        The default is ``Settings()``, with Method 2's C raised for many links.
    threads : int, optional
        By default, one for each processor. The answer does not depend on it.

    Returns
    -------
    Fix
        Look at ``converged`` and ``ambiguous`` before using ``position``.

    Raises
    ------
    ValueError
        If an argument is malformed, or a single scan has too few links. In a batch
        such a scan is marked as not converged, and the others are solved.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if settings is not None and method not in network.METHODS:
        raise ValueError(
            f"settings are for the networks; leave them out for {method!r}"
        )
    if not isinstance(settings, network.Settings | None):
        raise ValueError(f"settings must be a network.Settings; got {settings!r}")
    if threads is not None and not (
        isinstance(threads, int | np.integer) and threads > 0
    ):
        raise ValueError(f"threads must be a whole number, at least 1; got {threads!r}")
    scans, single = checked(tx, rx, ranges, noise_std, bounds, height)

    out = _unsolved(scans)
    for rows, used_tx, used_rx, part in _solvable_parts(scans):
        # An absurd range or a diverged run may overflow; either ends as a message.
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            solved = _solve(part, method, settings, threads)
        index = {"blocked_tx": [used_tx], "blocked_rx": [used_rx]}
        index["residuals"] = index["outliers"] = [used_tx, used_rx]
        for name, values in solved.items():
            out[name][np.ix_(rows, *index.get(name, []))] = values
    if single and out["message"][0] == _too_few(scans):
        raise ValueError(f"{_too_few(scans)} Links measured: {scans.measured.sum()}.")
    message, alternatives = tuple(out.pop("message")), tuple(out.pop("alternatives"))
    fix = Fix(**out, alternatives=alternatives, message=message, method=method)
    return fix[0] if single else fix


def _too_few(scans: Scans) -> str:
    return (
        f"Too few independent links: {scans.free} coordinates need at least "
        f"{scans.free}, and links between the same two places count once. "
        + "Sensors on one line in 3-D give only 2, enough with a height. "
        * (scans.free == 3)
        + "Measure more links."
    )


def _unsolved(scans: Scans) -> _Fields:
    (k, m, n), dims = scans.ranges.shape, scans.tx.shape[1]
    alternatives, message = np.empty(k, object), np.empty(k, object)
    alternatives.fill(np.empty((0, dims)))
    message.fill(_too_few(scans))
    return {
        "position": np.full((k, dims), np.nan),
        "covariance": np.full((k, dims, dims), np.nan),
        "residuals": np.full((k, m, n), np.nan),
        "outliers": np.zeros((k, m, n), bool),
        "blocked_tx": np.zeros((k, m), bool),
        "blocked_rx": np.zeros((k, n), bool),
        "noise_std": np.full(k, np.nan),
        "converged": np.zeros(k, bool),
        "ambiguous": np.zeros(k, bool),
        "alternatives": alternatives,
        "message": message,
    }


def _solvable_parts(
    scans: Scans,
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, Scans]]:
    """Chunks of scans that use the same sensors: their indices, and the scans.

    An idle sensor would shift the centroid and the unit. Without it, a scan gets
    the same answer in any batch as it does alone.
    """
    used = _used(scans.measured)
    groups: dict[bytes, list[int]] = {}
    for k in np.flatnonzero(used.any(axis=1)).tolist():
        groups.setdefault(used[k].tobytes(), []).append(k)
    for group in groups.values():
        i, j = map(np.flatnonzero, np.split(used[group[0]], [len(scans.tx)]))
        size = max(8, _CHUNK_LINKS // (len(i) * len(j)))
        for first in range(0, len(group), size):
            rows = np.array(group[first : first + size])
            ranges = scans.ranges[np.ix_(rows, i, j)]
            part = replace(scans, tx=scans.tx[i], rx=scans.rx[j], ranges=ranges)
            enough = part.solvable()
            if enough.any():
                yield rows[enough], i, j, part[enough]


def _solve(
    scans: Scans, method: str, settings: network.Settings | None, threads: int | None
) -> _Fields:
    start = None if method == "consensus" else _first_start(scans, settings)
    out, best = _attempt(scans, method, settings, threads, start)
    again = (out["message"] != "") & ~np.isnan(best[:, 0])
    if settings is not None or method == "consensus":
        again &= out["message"] == _review.OUTSIDE
    if again.any():
        second, _ = _attempt(scans[again], method, settings, threads, best[again])
        mended = second["message"] == ""
        for name, values in second.items():
            out[name][np.flatnonzero(again)[mended]] = values[mended]

    message = out["message"]
    message[_review.too_short(scans)] = _review.SHORT
    level = np.where(message == "", out["noise_std"], np.inf)
    minority = 2 * out["outliers"].sum(axis=(1, 2)) > scans.measured.sum(axis=(1, 2))
    doubt = np.flatnonzero(minority | (level > 0.02 * scans.radius))
    level[minority] = np.inf
    if len(doubt):
        mistake = _review.common_mistake(scans[doubt], level[doubt])
        message[doubt] = np.where(mistake == "", message[doubt], mistake)

    good, rivals = message == "", out.pop("rivals")
    out["converged"], out["ambiguous"] = good, good & ~np.isnan(rivals[:, 0, 0])
    out["covariance"][~good] = np.nan
    out["alternatives"] = np.empty(len(good), object)
    out["alternatives"].fill(rivals[0, :0].copy())
    for k in np.flatnonzero(out["ambiguous"]):
        out["alternatives"][k] = rivals[k][~np.isnan(rivals[k, :, 0])]
    message[out["ambiguous"]] = _review.AMBIGUOUS
    return out


def _default_settings(scans: Scans, method: str) -> network.Settings:
    """Each link adds curvature that C must outweigh, or Method 2 oscillates."""
    usual = network.Settings().augmentation  # enough for 16 links
    # Beyond tenfold, the soft threshold's corner costs the integrator too many steps.
    most = {"l1-lca": 10, "l0-lca": 100}.get(method, 1)
    factor = np.clip((len(scans.tx) * len(scans.rx) / 16) ** 2, 1, most)
    return network.Settings(augmentation=usual * factor)


def _first_start(scans: Scans, settings: network.Settings | None) -> Array | None:
    """None for the method's own start, unless symmetry would hold it there."""
    if settings is not None and not isinstance(settings.start, str):
        return None
    _, normal, thickness = flattest_plane(scans, scans.measured[:1])
    if thickness[0] > 0.02 * scans.radius:
        return None
    sides = scans.centre + 0.5 * scans.radius * np.vstack([normal, -normal])
    return sides[np.linalg.norm(sides - sides.clip(*scans.bounds), axis=1).argmin()]


def _attempt(
    scans: Scans,
    method: str,
    settings: network.Settings | None,
    threads: int | None,
    start: Array | None,
) -> tuple[_Fields, Array]:
    """One run of a method and its review; also the best start for another."""
    if method == "consensus":
        out, found = _by_consensus(scans, threads, start)
    else:
        out, found = _by_local_method(scans, method, settings, threads, start)
    return out | {
        "residuals": scans.ranges - range_sums(scans.tx, scans.rx, out["position"]),
        "covariance": found.covariance,
        "noise_std": found.noise_std,
        "message": found.fault,
        "rivals": found.rivals,
    }, found.best


def _by_local_method(
    scans: Scans,
    method: str,
    settings: network.Settings | None,
    threads: int | None,
    start: Array | None,
) -> tuple[_Fields, _review.Review]:
    data, height = (scans.tx, scans.rx, scans.ranges), scans.height
    end: mcc.Correntropy | integrate.Settled
    if method == "mcc":
        end = mcc.estimate(*data, scans.noise_std, start=start, height=height)
    else:
        chosen = settings or _default_settings(scans, method)
        end = integrate.settle(
            *data, method, chosen, start=start, height=height, threads=threads
        )
    rested = end.status == Status.CONVERGED
    position = np.where(rested[:, None], end.position, scans.centre)
    outliers, anchor = _review.find_outliers(scans, position)
    found = _review.review(scans, position, outliers, anchor)
    for k in np.flatnonzero(~rested):
        ending, fault = _ENDINGS[Status(end.status[k])], found.fault[k]
        of_the_data = fault in (_review.unexplained(scans), _review.BLIND)
        found.fault[k] = f"{ending} {fault}" if of_the_data else ending

    out = {"position": end.position, "outliers": outliers}
    late = outliers & (scans.ranges > range_sums(scans.tx, scans.rx, anchor))
    for name, axis in ("blocked_tx", 2), ("blocked_rx", 1):
        out[name] = (late == scans.measured).all(axis) & (late.sum(axis) > 1)
    return out, found


def _by_consensus(
    scans: Scans, threads: int | None, twin: Array | None
) -> tuple[_Fields, _review.Review]:
    """Consensus has no start; ``twin``, an equal fit, replaces its position."""
    data, height = (scans.tx, scans.rx, scans.ranges), scans.height
    end = consensus.estimate(
        *data, scans.noise_std, height=height, bounds=scans.bounds, threads=threads
    )
    lost = end.status == Status.DIVERGED
    position = np.where(lost[:, None], scans.centre, end.position)
    if twin is not None:
        position = twin
    # Repeats of a link agree with each other, but cannot outvote a link they need.
    kept = replace(scans, ranges=np.where(end.outliers, np.nan, scans.ranges))
    thin = ~kept.solvable()
    if thin.any():
        end.outliers[thin] = end.blocked_tx[thin] = end.blocked_rx[thin] = False
        if twin is None:
            points, costs = minima(scans[thin], scans.measured[thin], position[thin])
            position[thin] = points[np.arange(len(points)), costs.argmin(axis=1)]

    found = _review.review(scans, position, end.outliers, position)
    # Beside a sensor the cost has a point, and a fit can circle it for ever. That
    # is harmless if it is within its own error of the least-squares minimum.
    moving = (end.status == Status.OUT_OF_TIME) & ~(found.excess < 1)
    found.fault[moving & (found.fault == "")] = _review.unexplained(scans)
    found.fault[lost] = _review.unexplained(scans)
    if twin is None:  # its own covariance allows for doubt about the outliers
        own = np.isfinite(end.covariance).all(axis=(1, 2)) & ~thin
        found.covariance[own] = end.covariance[own]
    position[lost] = np.nan
    flags = {n: getattr(end, n) for n in ("outliers", "blocked_tx", "blocked_rx")}
    return {"position": position, **flags}, found
