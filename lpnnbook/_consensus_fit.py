"""Compiled least squares on a table of links, for `consensus`.

A table has one row a link: transmitter x, y, z, receiver x, y, z, range. Every
problem is held in 3-D, and only the first ``free`` coordinates of a point may move,
so a 2-D problem is one whose height is known to be zero. Points are tuples, because
small arrays would cost more to allocate than to use.
"""

import math

from ._jit import compiled
from .model import Array

Point = tuple[float, float, float]
#: The entries xx, xy, xz, yy, yz, zz of a symmetric matrix.
Symmetric = tuple[float, float, float, float, float, float]


@compiled
def length(v: Point) -> float:
    return math.sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2])


@compiled
def moved(p: Point, step: Point, times: float) -> Point:
    return p[0] + times * step[0], p[1] + times * step[1], p[2] + times * step[2]


@compiled
def linearize(links: Array, k: int, p: Point) -> tuple[float, Point]:
    """Link k's residual (measured minus predicted) and its range's gradient."""
    a = p[0] - links[k, 0], p[1] - links[k, 1], p[2] - links[k, 2]
    b = p[0] - links[k, 3], p[1] - links[k, 4], p[2] - links[k, 5]
    to_tx, to_rx = length(a), length(b)
    # On a sensor the offset is zero, and so is that half of the gradient.
    gradient = moved((0.0, 0.0, 0.0), a, 1 / (to_tx + 1e-150))
    return links[k, 6] - to_tx - to_rx, moved(gradient, b, 1 / (to_rx + 1e-150))


@compiled
def normal_equations(
    links: Array, weight: Array, p: Point
) -> tuple[Symmetric, Point, float]:
    """J'WJ, J'Wr and r'Wr at p, for Jacobian J, weights W and residuals r."""
    xx = xy = xz = yy = yz = zz = cost = 0.0
    pull = 0.0, 0.0, 0.0
    for k in range(len(links)):
        r, (x, y, z) = linearize(links, k, p)
        w = weight[k]
        xx, xy, xz = xx + w * x * x, xy + w * x * y, xz + w * x * z
        yy, yz, zz = yy + w * y * y, yz + w * y * z, zz + w * z * z
        pull = moved(pull, (x, y, z), w * r)
        cost += w * r * r
    return (xx, xy, xz, yy, yz, zz), pull, cost


@compiled
def solve(matrix: Symmetric, b: Point, damping: float, free: int) -> Point:
    """Solve (matrix + damping * trace * I) step = b in the free coordinates."""
    xx, xy, xz, yy, yz, zz = matrix
    extra = damping * (xx + yy + zz) + 1e-150
    xx, yy, zz = xx + extra, yy + extra, zz + extra
    # Eliminate x, then y, and substitute back.
    y_by_x, z_by_x = xy / xx, xz / xx
    yy, yz, by = yy - y_by_x * xy, yz - y_by_x * xz, b[1] - y_by_x * b[0]
    z = 0.0
    if free == 3:
        z = (b[2] - z_by_x * b[0] - yz / yy * by) / (zz - z_by_x * xz - yz / yy * yz)
    y = (by - yz * z) / yy
    return b[0] / xx - y_by_x * y - z_by_x * z, y, z


@compiled
def intersect(links: Array, ones: Array, p: Point, free: int) -> Point:
    """Newton's method from p towards a point where ``free`` links' ellipses cross."""
    reach = abs(links[0, 6]) / 3  # a longer step would leave the first ellipse behind
    for _ in range(12):
        matrix, pull, _ = normal_equations(links, ones, p)
        step = solve(matrix, pull, 1e-12, free)
        size = length(step)
        p = moved(p, step, reach / size if size > reach else 1.0)
        if size < 1e-4 * reach:  # the error is now about the square of this
            break
    return p


@compiled
def descend(
    links: Array, weight: Array, p: Point, damping: float, least: float, free: int
) -> tuple[Point, float]:
    """One Levenberg-Marquardt step, and the damping for the next.

    The point stays put if no step longer than ``least`` lowers the weighted cost.
    """
    matrix, pull, cost = normal_equations(links, weight, p)
    while True:
        step = solve(matrix, pull, damping, free)
        if not length(step) > least:
            return p, max(damping / 10, 1e-12)
        trial, trial_cost = moved(p, step, 1.0), 0.0
        for k in range(len(links)):
            trial_cost += weight[k] * linearize(links, k, trial)[0] ** 2
        if trial_cost < cost:
            return trial, max(damping / 3, 1e-12)
        damping *= 10
