"""The compiled search of `consensus`: propose, refine, and keep the most probable."""

import math

import numpy as np
from numpy.typing import NDArray

from ._consensus_fit import (
    Point,
    descend,
    intersect,
    length,
    linearize,
    moved,
    normal_equations,
)
from ._jit import compiled
from .model import Array

Indices = NDArray[np.intp]

BLOCKED = 0.1
STRAY = 0.05
PRIOR_LINKS = 10.0
SMALLEST = 5.0
FLOOR = 1e-11
OUTSIDE = 14.0
STARTS = 6


@compiled
def propose(links: Array, draws: Array, height: float, free: int) -> Array:
    """Points where the ellipses of ``free`` links cross, one a draw."""
    points = np.empty((len(draws), 3))
    chosen, ones = np.empty((free, 7)), np.ones(free)
    for n in range(len(draws)):
        for a in range(free):
            for c in range(7):
                chosen[a, c] = links[int(draws[n, a] * len(links)), c]
        radius = chosen[0, 6] / 2
        x = (chosen[0, 0] + chosen[0, 3]) / 2 + radius * draws[n, free]
        y = (chosen[0, 1] + chosen[0, 4]) / 2 + radius * draws[n, free + 1]
        z = (chosen[0, 2] + chosen[0, 5]) / 2 + radius * draws[n, -1]
        p = intersect(chosen, ones, (x, y, z if free == 3 else height), free)
        points[n, 0], points[n, 1], points[n, 2] = p
    return points


@compiled
def penalty(p: Point, box: Array) -> float:
    for a in range(3):
        if not box[0, a] <= p[a] <= box[1, a]:
            return OUTSIDE
    return 0.0


@compiled
def spread(links: Array, p: Point, quorum: int) -> float:
    """Roughly, the least distance within which ``quorum`` links agree with p."""
    sizes = np.empty(len(links))
    for k in range(len(links)):
        sizes[k] = abs(linearize(links, k, p)[0])
    low, high = FLOOR, 1 / FLOOR
    for _ in range(9):
        middle, count = math.sqrt(low * high), 0
        for size in sizes:
            count += size <= middle
        low, high = (low, middle) if count >= quorum else (middle, high)
    return high


@compiled
def refine(
    links: Array, ends: Indices, p: Point, noise: float, given: float, free: int,
    quorum: int, weight: Array, blocked: Array,
) -> tuple[Point, float, float, bool]:  # fmt: skip
    count = len(links)
    residual, as_open, gain = np.empty(count), np.empty(count), np.empty(count)
    odds, total = np.empty(len(blocked)), np.empty(len(blocked))
    blocked[:] = 0.0
    stray, size, damping, score = STRAY, SMALLEST * noise, 1e-6, 0.0
    settled = False
    for k in range(count):
        residual[k] = linearize(links, k, p)[0]
    for turn in range(300):
        for k in range(count):
            r = residual[k]
            bell = math.exp(-0.5 * min((r / noise) ** 2, 200.0))
            clean = (1 - stray) * bell / (noise * math.sqrt(2 * math.pi))
            tail = size / (size + abs(r)) ** 2
            late = 1 - bell / 2 if r > 0 else bell / 2
            as_open[k] = clean + stray * tail / 2
            gain[k] = math.log(((1 - stray) * late + stray / 2) * tail / as_open[k])
            weight[k] = clean / as_open[k]
        for side in range(2):
            for k in range(count):
                odds[ends[k, side]] = math.log(BLOCKED / (1 - BLOCKED))
                total[ends[k, side]] = 1.0
            for k in range(count):
                odds[ends[k, side]] += (1 - blocked[ends[k, 1 - side]]) * gain[k]
            for k in range(count):
                s = ends[k, side]
                if total[s]:
                    blocked[s], total[s] = 1 / (1 + math.exp(-odds[s])), 0.0
        kept = opened = 0.0
        for k in range(count):
            is_open = (1 - blocked[ends[k, 0]]) * (1 - blocked[ends[k, 1]])
            weight[k] *= is_open
            kept, opened = kept + weight[k], opened + is_open
        if settled or turn == 299:
            break
        before = p, noise, size
        p, damping = descend(links, weight, p, damping, 1e-4 * noise, free)
        squares = 0.0
        top, bottom = 0.5, 0.5 / (SMALLEST * noise)
        for k in range(count):
            r = residual[k] = linearize(links, k, p)[0]
            squares += weight[k] * r * r
            top += (1 - weight[k]) * abs(r) / (size + abs(r))
            bottom += (1 - weight[k]) / (size + abs(r))
        if given > 0:
            noise = max(given, noise / 2)
        else:
            noise = max(math.sqrt(squares / max(kept - free, 0.5)), FLOOR)
        size = max(top / bottom, SMALLEST * noise)
        stray = min((opened - kept + PRIOR_LINKS * STRAY) / (opened + PRIOR_LINKS), 0.5)
        settled = (
            length(moved(p, before[0], -1.0)) < 1e-2 * noise
            and abs(noise - before[1]) < 1e-2 * noise
            and abs(size - before[2]) < 1e-1 * size
        )
    score = free * math.log(noise)
    score += PRIOR_LINKS * (STRAY * math.log(stray) + (1 - STRAY) * math.log(1 - stray))
    score += math.log(SMALLEST * noise * size / (size + SMALLEST * noise) ** 2) / 2
    for k in range(count):
        is_open = (1 - blocked[ends[k, 0]]) * (1 - blocked[ends[k, 1]])
        score += math.log(as_open[k]) + (1 - is_open) * gain[k]
    for q in blocked:
        score -= q * math.log(q / BLOCKED + 1e-300)
        score -= (1 - q) * math.log((1 - q) / (1 - BLOCKED) + 1e-300)
    if given == 0 and kept < quorum - 0.5:
        score -= 1e6
    return p, noise, score, settled


@compiled
def search(
    links: Array, ends: Indices, draws: Array, given: float, height: float, box: Array,
    free: int, best_weight: Array, best_blocked: Array,
) -> tuple[Point, float, bool]:  # fmt: skip
    count = len(links)
    points = propose(links, draws, height, free)
    quorum = min(2 * free + 1, (count + free + 1) // 2)
    rank = max(quorum, free + (count - free) // 3)
    scale = given
    if given == 0:
        scale = np.inf
        for n in range(len(points)):
            p = points[n, 0], points[n, 1], points[n, 2]
            near = 0
            for k in range(count):
                near += abs(linearize(links, k, p)[0]) < scale
            if near >= rank:
                scale = spread(links, p, rank)
        scale *= 2
    cost = np.empty(len(points))
    for n in range(len(points)):
        p = points[n, 0], points[n, 1], points[n, 2]
        cost[n] = penalty(p, box)
        for k in range(count):
            cost[n] += math.log(4 + (linearize(links, k, p)[0] / scale) ** 2) / 2
    weight, blocked = np.empty(count), np.empty(len(best_blocked))
    best, best_score = ((np.nan, np.nan, np.nan), np.nan, False), -np.inf
    for start in range(STARTS):
        n = 0
        for m in range(len(points)):
            if cost[m] < cost[n] or cost[n] != cost[n]:
                n = m
        p = points[n, 0], points[n, 1], points[n, 2]
        if start == 0:
            noise = max(given, spread(links, p, count))
        else:
            cost[n] = np.inf
            noise = given if given > 0 else spread(links, p, rank) * 1.5
        p, noise, score, settled = refine(
            links, ends, p, noise, given, free, quorum, weight, blocked
        )
        score -= penalty(p, box)
        if score > best_score:
            best, best_score = (p, noise, settled), score
            for k in range(count):
                best_weight[k] = weight[k]
            for s in range(len(blocked)):
                best_blocked[s] = blocked[s]
    return best


@compiled
def search_scans(
    sensors: Array, receivers: int, ranges: Array, order: Indices, draws: Array,
    given: float, height: float, box: Array, free: int,
    position: Array, noise: Array, clean: Array, blocked: Array, status: Indices,
) -> None:  # fmt: skip
    for scan in range(len(ranges)):
        count = 0
        for value in ranges[scan]:
            count += not math.isnan(value)
        if count < free:
            continue
        links, ends = np.empty((count, 7)), np.empty((count, 2), np.intp)
        for k in range(count):
            i, j = divmod(order[scan, k], receivers)
            ends[k, 0], ends[k, 1] = i, len(sensors) - receivers + j
            for c in range(6):
                links[k, c] = sensors[ends[k, c // 3], c % 3]
            links[k, 6] = ranges[scan, order[scan, k]]
        weight = np.zeros(count)
        p, noise[scan], settled = search(
            links, ends, draws, given, height, box, free, weight, blocked[scan]
        )
        position[scan, 0], position[scan, 1], position[scan, 2] = p
        status[scan] = 0 if settled else 2
        for k in range(count):
            clean[scan, order[scan, k]] = weight[k]
