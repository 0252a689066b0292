"""How probable is one explanation of a scan? The statistics of `consensus`.

An *explanation* is an array of labels, one for each sensor and then one for each
link. A sensor is CLEAR, DELAYED (one extra path on all its links) or SCATTERED (a
different one on each). A link is CLEAR or STRAY (wrong by itself, in either sign).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._jit import compiled
from .model import Array

Indices = NDArray[np.intp]

CLEAR, STRAY, DELAYED, SCATTERED = 0, 1, 1, 2
#: How common each fault is, is learnt from the scan itself. The prior expects one
#: case in 25, and is worth only five cases, so that a small scan can overrule it.
CASES, FAULTS = 5.0, 0.2
#: The typical outlier is at least this many standard deviations, or it is noise.
SMALLEST = 3.0
#: Errors beyond the longest path within the array, in array radii, are all alike.
#: Otherwise one junk value would hide the outliers of ordinary size.
WILD = 4.0
#: Noise below this, in array radii, is rounding; exact ranges are given this much.
FLOOR = 1e-8
_LOG_ROOT = math.log(2 * math.pi) / 2


class Scan(NamedTuple):
    """The L measured links of one scan, its S sensors, and room to work."""

    links: Array  #: (L, 7): transmitter x, y, z, receiver x, y, z, range
    ends: Indices  #: (L, 2): the link's two sensors
    given: float  #: the noise's standard deviation, or 0 if it is unknown
    free: int  #: 2 or 3 unknown coordinates; a 2-D target has a known z of zero
    rows: Array  #: (L, 5): residual, its three slopes, and the residual after a fit
    table: Array  #: the normal equations of `score`, and then their solution
    slot: Indices  #: (S,): a delayed sensor's row in the table; otherwise 0


@compiled
def quorum(scan: Scan) -> int:
    """The fewest clean links from which an unknown noise level may be learnt.

    Any `free` links agree, and so do twice as many if each was measured both ways.
    In a small scan, half of the spare links will have to do.
    """
    return min(2 * scan.free + 1, (len(scan.links) + scan.free + 1) // 2)


@compiled
def _log_cauchy(error: float, typical: float) -> float:
    return math.log(typical / (math.pi * (typical**2 + min(abs(error), WILD) ** 2)))


@compiled
def _log_late(error: float, noise: float) -> float:
    """What a delay's density adds to a stray's: it is positive, to within noise."""
    if error > 6 * noise:
        return math.log(2 - FAULTS / CASES)
    return math.log(1 + (1 - FAULTS / CASES) * math.erf(error / noise / math.sqrt(2)))


@compiled
def _fitted(label: Indices, i: int, j: int, link: int) -> bool:
    return (label[i] != SCATTERED) & (label[j] != SCATTERED) & (label[link] == CLEAR)


@compiled
def _least_squares(scan: Scan, label: Indices, ridge: float) -> tuple[int, float]:
    """Fit a step and the delays; return the table's size and its log determinant.

    Afterwards ``table[a, 0]`` is unknown a (1 to 3 the step, then the delays) and
    ``table[a, b]`` the inverse of the normal matrix. Size 0 means that it failed.
    """
    rows, ends, table, slot = scan.rows, scan.ends, scan.table, scan.slot
    size, clean, log_determinant = 4, 0, 0.0
    for s in range(len(slot)):
        slot[s] = size * (label[s] == DELAYED)
        size += label[s] == DELAYED
    for a in range(size):
        for b in range(size):
            table[a, b] = ridge * (0 < a == b < 4)
    for k in range(len(rows)):
        if _fitted(label, ends[k, 0], ends[k, 1], len(slot) + k):
            row = rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3]
            i, j = slot[ends[k, 0]], slot[ends[k, 1]]
            clean += i == j
            for a in range(1, 4):
                for b in range(4):
                    table[a, b] += row[a] * row[b]
            for a, other in ((i, j), (j, i)):
                if a:
                    for b in range(4):
                        table[a, b] = table[b, a] = table[a, b] + row[b]
                    table[a, a] += 1
                    table[a, other] += other > 0
    if clean < (scan.free if scan.given else quorum(scan)):
        return 0, 0.0
    for a in range(size - 1, 0, -1):  # Gauss-Jordan elimination, in place
        if scan.free < a < 4:
            continue
        if not table[a, a] > 1e-13:
            return 0, 0.0
        log_determinant += math.log(table[a, a])
        factor, table[a, a] = 1 / table[a, a], 1.0
        for b in range(size):
            table[a, b] *= factor
        for c in range(1, size):
            if c != a:
                factor, table[c, a] = table[c, a], 0.0
                for b in range(size):
                    table[c, b] -= factor * table[a, b]
    return size, log_determinant


@compiled
def score(scan: Scan, label: Indices, ridge: float) -> tuple[float, float]:
    """An explanation's log probability, up to a constant, and its noise level.

    The position, the delays and an unknown noise level are integrated out, with
    the ranges linearized as in ``scan.rows``. The fit is left in ``scan.table``.
    """
    rows, ends, table, slot = scan.rows, scan.ends, scan.table, scan.slot
    size, log_determinant = _least_squares(scan, label, ridge)
    if size == 0:
        return -np.inf, np.nan
    fitted, squares, delayed = 0, 0.0, size - 4
    for k in range(len(rows)):
        r = rows[k, 0] - table[slot[ends[k, 0]], 0] - table[slot[ends[k, 1]], 0]
        for a in range(1, 4):
            r -= rows[k, a] * table[a, 0]
        rows[k, 4] = r
        if _fitted(label, ends[k, 0], ends[k, 1], len(slot) + k):
            fitted, squares = fitted + 1, squares + r * r
    spare = fitted - scan.free - delayed
    noise = scan.given or max(math.sqrt(squares / max(spare, 1)), FLOOR)
    total = -spare * (math.log(noise) + _LOG_ROOT) - squares / (2 * noise**2)
    total -= (log_determinant + (0 if scan.given else math.log(max(spare, 1)))) / 2

    # A Cauchy distribution's scale is the geometric mean of its draws' sizes.
    logs = 0.0
    for k in range(len(rows)):
        if not _fitted(label, ends[k, 0], ends[k, 1], len(slot) + k):
            logs += math.log(min(abs(rows[k, 4]), WILD) + noise)
    for a in range(4, size):
        logs += math.log(min(abs(table[a, 0]), WILD) + noise)
    typical = math.exp(logs / max(len(rows) - fitted + delayed, 1))
    typical = max(typical if logs else 0.0, SMALLEST * noise)
    if scan.given and logs:
        # A fitted parameter flatters the score by about one (Akaike's rule). With
        # the noise unknown, the explanation without outliers fits a width as well.
        total -= 1
    strays = scattered = 0
    for k in range(len(rows)):
        if not _fitted(label, ends[k, 0], ends[k, 1], len(slot) + k):
            blur = 0.0  # the variance that the position's own adds to this residual
            for a in range(1, 4):
                for b in range(1, 4):
                    blur += noise**2 * rows[k, a] * table[a, b] * rows[k, b]
            total += _log_cauchy(rows[k, 4], math.sqrt(typical**2 + blur))
            if label[ends[k, 0]] == SCATTERED or label[ends[k, 1]] == SCATTERED:
                total += _log_late(rows[k, 4], math.sqrt(noise**2 + blur))
            else:
                strays += 1
    for a in range(4, size):
        blur = noise**2 * table[a, a]
        total += _log_cauchy(table[a, 0], math.sqrt(typical**2 + blur))
        total += _log_late(table[a, 0], math.sqrt(blur))

    # The prior of the labels, with the share of each fault integrated out.
    for s in range(len(slot)):
        scattered += label[s] == SCATTERED
    total += math.lgamma(FAULTS + delayed) + math.lgamma(FAULTS + scattered)
    total += math.lgamma(CASES - 2 * FAULTS + len(slot) - delayed - scattered)
    total += math.lgamma(FAULTS + strays) + math.lgamma(CASES - FAULTS + fitted)
    return total - math.lgamma(CASES + strays + fitted), noise


@compiled
def relabel(scan: Scan, noise: float, label: Indices, doubt: Array) -> None:
    """Choose the likeliest labels with the position held where ``scan.rows`` has it.

    ``doubt`` gets the log odds of each label's runner-up, which are at most zero.
    """
    rows, ends, sensors = scan.rows, scan.ends, len(scan.slot)
    large, logs = 1, math.log(SMALLEST * noise)
    for k in range(len(rows)):
        label[ends[k, 0]] = label[ends[k, 1]] = CLEAR
        if abs(rows[k, 0]) > SMALLEST * noise:
            large, logs = large + 1, logs + math.log(min(abs(rows[k, 0]), WILD))
    typical = math.exp(logs / large)
    log_blocked = math.log(FAULTS / (CASES - 2 * FAULTS))

    sums, delay = np.zeros((sensors, 5)), np.zeros(sensors)
    changed = False
    for turn in range(4):  # transmitters, receivers, and transmitters given those
        strays, cases = FAULTS, CASES  # large residuals that no sensor accounts for
        for k in range(len(rows)):
            i, j = ends[k, 0], ends[k, 1]
            if label[i] != SCATTERED and label[j] != SCATTERED:
                strays += abs(rows[k, 0] - delay[i] - delay[j]) > SMALLEST * noise
                cases += 1
        log_stray = math.log(strays / cases)
        log_clean = math.log((1 - strays / cases) / noise) - _LOG_ROOT
        if turn == 3 or (turn == 2 and not changed):
            break
        for k in range(len(rows)):
            s, other = ends[k, turn % 2], ends[k, 1 - turn % 2]
            label[s], doubt[s], delay[s] = CLEAR, -np.inf, 0.0
            if label[other] != SCATTERED:
                r = rows[k, 0] - delay[other]
                outlier = _log_cauchy(r, typical)
                clear = max(log_clean - (r / noise) ** 2 / 2, log_stray + outlier)
                terms = 1.0, r, r * r, clear, outlier + _log_late(r, noise)
                for c in range(5):
                    sums[s, c] += terms[c]
        for s in range(sensors):
            n, clear, scattered = sums[s, 0], sums[s, 3], sums[s, 4] + log_blocked
            if n > 1:  # with one link, a blocked sensor is just a stray link
                mean, error = sums[s, 1] / n, noise / math.sqrt(n)
                delayed = n * log_clean - abs(sums[s, 2] - n * mean**2) / (2 * noise**2)
                delayed += _log_cauchy(mean, typical) + _log_late(mean, error)
                delayed += log_blocked + math.log(error) + _LOG_ROOT
                if delayed > max(clear, scattered):
                    label[s], delay[s] = DELAYED, mean
                elif scattered > clear:
                    label[s] = SCATTERED
                doubt[s] = -abs(clear - max(delayed, scattered))
                changed |= label[s] != CLEAR
            for c in range(5):
                sums[s, c] = 0.0
    for k in range(len(rows)):
        i, j = ends[k, 0], ends[k, 1]
        label[sensors + k], doubt[sensors + k] = CLEAR, -np.inf
        if _fitted(label, i, j, sensors + k):
            r = rows[k, 0] - delay[i] - delay[j]
            odds = (
                log_stray + _log_cauchy(r, typical) - log_clean + (r / noise) ** 2 / 2
            )
            label[sensors + k], doubt[sensors + k] = odds > 0, -abs(odds)
