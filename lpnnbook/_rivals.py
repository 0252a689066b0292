"""Searching for other positions that fit a scan: mirror images, other crossings."""

import numpy as np

from ._checks import Scans
from ._jit import compiled
from .model import Array, Mask


@compiled
def _normal_equations(
    sensors: Array, ranges: Array, links: Mask, p: Array, rays: Array, out: Array
) -> float:
    """Fill ``out`` with J'J (six entries) and J'r (three); return the cost r'r."""
    for s in range(len(sensors)):
        x, y, z = p[0] - sensors[s, 0], p[1] - sensors[s, 1], p[2] - sensors[s, 2]
        length = np.sqrt(x * x + y * y + z * z)
        w = 1 / length if length > 0 else 0.0
        rays[s, 0], rays[s, 1], rays[s, 2], rays[s, 3] = x * w, y * w, z * w, length
    m, n = ranges.shape
    cost = xx = xy = xz = yy = yz = zz = xr = yr = zr = 0.0
    for i in range(m):
        for j in range(n):
            if links[i, j]:
                x, y = rays[i, 0] + rays[m + j, 0], rays[i, 1] + rays[m + j, 1]
                z = rays[i, 2] + rays[m + j, 2]
                r = ranges[i, j] - rays[i, 3] - rays[m + j, 3]
                xx, xy, xz = xx + x * x, xy + x * y, xz + x * z
                yy, yz, zz = yy + y * y, yz + y * z, zz + z * z
                xr, yr, zr, cost = xr + x * r, yr + y * r, zr + z * r, cost + r * r
    out[0], out[1], out[2], out[3], out[4], out[5] = xx, xy, xz, yy, yz, zz
    out[6], out[7], out[8] = xr, yr, zr
    return cost


@compiled
def _levenberg_marquardt(
    sensors: Array,
    ranges: Array,
    links: Mask,
    free: int,
    tolerance: float,
    points: Array,
    costs: Array,
) -> None:
    """Move each of the (K, S, 3) points downhill to a least-squares minimum."""
    rays, trial = np.empty((len(sensors), 4)), np.empty(3)
    here, there = np.empty(9), np.empty(9)
    for k in range(points.shape[0]):
        scan, used = ranges[k], links[k]
        for s in range(points.shape[1]):
            p, damping = points[k, s], 1e-3
            cost = _normal_equations(sensors, scan, used, p, rays, here)
            for _ in range(300):
                xx, xy, xz = here[0] + damping, here[1], here[2] * (free - 2)
                yy, yz, zz = here[3] + damping, here[4] * (free - 2), here[5] + damping
                xr, yr, zr = here[6], here[7], here[8] * (free - 2)
                # Solve by elimination: LAPACK would cost more than all the rest.
                a, b = xy / xx, xz / xx
                c = (yz - a * xz) / (yy - a * xy)
                dz = (zr - b * xr - c * (yr - a * xr)) / (
                    zz - b * xz - c * (yz - a * xz)
                )
                dy = (yr - a * xr) / (yy - a * xy) - c * dz
                dx = xr / xx - a * dy - b * dz
                if not dx * xr + dy * yr + dz * zr > tolerance * cost + 1e-26:
                    break
                trial[0], trial[1], trial[2] = p[0] + dx, p[1] + dy, p[2] + dz
                new = _normal_equations(sensors, scan, used, trial, rays, there)
                gain = (cost - new) / (dx * xr + dy * yr + dz * zr)
                damping = max(damping * (0.1 if gain > 0.5 else 5), 1e-13)
                if gain > 0:
                    p[0], p[1], p[2] = trial[0], trial[1], trial[2]
                    cost, here, there = new, there, here
            costs[k, s] = cost


def descend(
    scans: Scans, links: Mask, starts: Array, tolerance: float = 1e-9
) -> tuple[Array, Array]:
    """Least-squares fits to the chosen links from (K, S, D) starts, and their costs.

    A fit stops when a step would lower its cost by less than the share ``tolerance``.
    """
    dims = starts.shape[-1]
    sensors = np.zeros((len(scans.tx) + len(scans.rx), 3))
    sensors[:, :dims] = (np.vstack([scans.tx, scans.rx]) - scans.centre) / scans.radius
    points, costs = np.zeros((*starts.shape[:2], 3)), np.empty(starts.shape[:2])
    points[..., : scans.free] = (starts - scans.centre)[
        ..., : scans.free
    ] / scans.radius
    ranges = np.ascontiguousarray(scans.ranges / scans.radius)
    links = np.ascontiguousarray(links)
    _levenberg_marquardt(sensors, ranges, links, scans.free, tolerance, points, costs)
    return scans.centre + scans.radius * points[..., :dims], scans.radius**2 * costs


def _used(links: Mask) -> Mask:
    return np.hstack([links.any(axis=2), links.any(axis=1)])


def flattest_plane(scans: Scans, links: Mask) -> tuple[Array, Array, Array]:
    """The line or plane nearest to the links' sensors; upright at a known height.

    Returns a point on it (K, D), its normal (K, D), and the sensors'
    root-mean-square distance from it (K,).
    """
    sensors, used = np.vstack([scans.tx, scans.rx]) - scans.centre, _used(links)
    share = used / np.maximum(used.sum(axis=1, keepdims=True), 1)
    middle = share @ sensors
    offsets = (sensors - middle[:, None])[..., : scans.free]
    values, vectors = np.linalg.eigh((share[..., None] * offsets).mT @ offsets)
    normal = np.zeros_like(middle)
    normal[:, : scans.free] = vectors[..., 0]
    return scans.centre + middle, normal, np.sqrt(abs(values[:, 0]))


def around_an_ellipse(scans: Scans, links: Mask, count: int) -> Array:
    """Points spread over the ellipse or ellipsoid of a typical link, (K, count, D).

    Every position that fits the links lies near it, however far from the sensors.
    """
    ranges = np.where(links, scans.ranges, np.inf).reshape(len(links), -1)
    rows = np.arange(len(links))
    link = ranges.argsort(axis=1)[rows, (links.sum(axis=(1, 2)) - 1) // 2]
    tx, rx = scans.tx[link // len(scans.rx)], scans.rx[link % len(scans.rx)]
    half = (tx - rx)[:, None] / 2
    focus = np.linalg.norm(half, axis=-1, keepdims=True)
    major = np.maximum(
        ranges[rows, link, None, None] / 2, 1.01 * focus + scans.rounding
    )
    minor = np.sqrt(major**2 - focus**2)

    turn = np.arange(count) + 0.5
    z = (1 - 2 * turn / count) * (scans.free - 2)  # in 3-D, a golden-angle spiral
    angle = turn * (2 * np.pi / count if scans.free == 2 else np.pi * (3 - 5**0.5))
    circle = np.sqrt(1 - z**2) * np.exp(1j * angle)
    unit = np.column_stack([circle.real, circle.imag, z])[:, : tx.shape[1]]
    stretch = (unit @ half.mT) * half / (major + minor)
    return rx[:, None] + half + minor * unit + stretch


def minima(scans: Scans, links: Mask, position: Array) -> tuple[Array, Array]:
    """Local least-squares fits, (K, S, D), and their costs, (K, S), with repeats.

    The search starts at ``position``, at its mirror image and around an ellipse.
    Few links or few sensors can cross in up to eight places, and get more starts.
    """
    middle, normal, _ = flattest_plane(scans, links)
    mirror = position - 2 * np.vecdot(position - middle, normal)[:, None] * normal
    starts = [position[:, None], mirror[:, None], around_an_ellipse(scans, links, 3)]
    points, costs = descend(scans, links, np.hstack(starts))

    # Sensors that all but share a place tell no more than one of them does.
    sensors = (np.vstack([scans.tx, scans.rx]) - scans.centre) / scans.radius
    square = (sensors**2).sum(axis=1)
    near = square + square[:, None] - 2 * sensors @ sensors.T < 0.05**2
    used = _used(links)
    places = (used & (used @ np.triu(near, 1).astype(float) == 0)).sum(axis=1)
    few = (places <= 2 * scans.free) | (links.sum(axis=(1, 2)) <= scans.free + 1)
    if few.any():
        count = 24 if scans.free == 2 else 64
        points = np.pad(points, [(0, 0), (0, count), (0, 0)], mode="edge")
        costs = np.pad(costs, [(0, 0), (0, count)], mode="edge")
        more = around_an_ellipse(scans[few], links[few], count)
        points[few, -count:], costs[few, -count:] = descend(
            scans[few], links[few], more
        )
    return points, costs
