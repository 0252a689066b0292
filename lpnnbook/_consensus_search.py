"""The search of `consensus`: propose positions, explain the scan, and average.

Points are tuples and loops are written out, because in compiled code a small array
costs more to allocate than to use.
"""

import math

import numpy as np

from ._consensus_score import FLOOR, Indices, Scan, quorum, relabel, score
from ._jit import compiled
from .model import Array, Mask
from .status import Status

Point = tuple[float, float, float]

#: How many proposals are followed up, and how many doubtful labels are then tried.
STARTS = 8
DOUBTS = 32
#: Log odds of one in a million: against a target out of bounds, and not worth a try.
REMOTE = -14.0
#: Doubt about labels gives errors heavier tails than a Gaussian's. Counted once, it
#: lets a 95% ellipse hold as few as 91% in simulation, so it is counted twice.
TAIL = 2.0
_ZERO = 0.0, 0.0, 0.0


@compiled
def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def _length(v: Point) -> float:
    return math.sqrt(_dot(v, v))


@compiled
def _moved(p: Point, step: Point, times: float) -> Point:
    return p[0] + times * step[0], p[1] + times * step[1], p[2] + times * step[2]


@compiled
def _cross(a: Point, b: Point) -> Point:
    (x, y, z), (u, v, w) = a, b
    return y * w - z * v, z * u - x * w, x * v - y * u


@compiled
def _point(array: Array, row: int, column: int) -> Point:
    return array[row, column], array[row, column + 1], array[row, column + 2]


@compiled
def _residual(links: Array, k: int, p: Point) -> tuple[float, Point]:
    """Link k's measured minus predicted range, and the prediction's gradient."""
    a, b = _moved(p, _point(links, k, 0), -1.0), _moved(p, _point(links, k, 3), -1.0)
    to_tx, to_rx = _length(a), _length(b)
    gradient = _moved(_ZERO, a, 1 / (to_tx + 1e-150))  # zero on the sensor itself
    return links[k, 6] - to_tx - to_rx, _moved(gradient, b, 1 / (to_rx + 1e-150))


@compiled
def _crossing(links: Array, draws: Array, n: int, height: float, free: int) -> Point:
    """Where the ellipses of the links of draw n cross, by Newton's method."""
    i, j, k = _moved(_ZERO, _point(draws, n, 0), float(len(links)))
    radius = abs(links[int(i), 6]) / 2
    x, y, z = _moved(_point(links, int(i), 0), _point(links, int(i), 3), 1.0)
    p = x / 2, y / 2, z / 2 if free == 3 else height
    p = _moved(p, _point(draws, n, 3), radius)
    for _ in range(12):
        (ra, a), (rb, b) = _residual(links, int(i), p), _residual(links, int(j), p)
        rc, c = _residual(links, int(k), p) if free == 3 else (0.0, (0.0, 0.0, 1.0))
        bc, ca, ab = _cross(b, c), _cross(c, a), _cross(a, b)  # Cramer's rule
        volume = _dot(a, bc)
        if abs(volume) < 1e-14:
            break
        step = _moved(_moved(_moved(_ZERO, bc, ra), ca, rb), ab, rc)
        size = _length(step) / abs(volume)
        p = _moved(p, step, min(1.0, 0.7 * radius / (size + 1e-150)) / volume)
        if size < 1e-4 * radius:  # the error is now about the square of this
            break
    return p


@compiled
def _log_prior(p: Point, box: Array) -> float:
    inside = True
    for a in range(3):
        inside &= box[0, a] <= p[a] <= box[1, a]
    return 0.0 if inside else REMOTE


@compiled
def _largest(values: Array) -> int:
    best = 0
    for n in range(len(values)):
        best = n if values[n] > values[best] else best
    return best


@compiled
def _linearize(scan: Scan, p: Point) -> float:
    """Fill ``scan.rows`` at p, and return the mean path length."""
    rows, links, paths = scan.rows, scan.links, 0.0
    for k in range(len(rows)):
        rows[k, 0], (rows[k, 1], rows[k, 2], z) = _residual(links, k, p)
        rows[k, 3] = z * (scan.free - 2)
        paths += links[k, 6] - rows[k, 0]
    return paths / len(rows) + FLOOR


@compiled
def _spread(scan: Scan, p: Point, below: float) -> float:
    """The miss of the nearest third of the spare links at p, if under ``below``.

    This gauges the noise while a third are clean, so it is found only to 10%.
    """
    rows, links = scan.rows, scan.links
    rank = max(quorum(scan), scan.free + (len(rows) - scan.free) // 3)
    for k in range(len(rows)):
        rows[k, 4] = abs(_residual(links, k, p)[0])
    low, middle, high = FLOOR, below, below
    while high > 1.1 * low:
        near = 0
        for k in range(len(rows)):
            near += rows[k, 4] <= middle
        low, high = (low, middle) if near >= rank else (middle, high)
        middle = math.sqrt(low * high)
    return high


@compiled
def _fit(
    scan: Scan, label: Indices, p: Point, noise: float, tolerance: float
) -> tuple[Point, float, float, bool]:
    """Gauss-Newton steps from p: the fit, its score, its noise, and if it settled."""
    last, limit, value, size = _ZERO, np.inf, -np.inf, np.inf
    for _ in range(200):
        # Ellipses curve. A ridge of the size of the term that Gauss-Newton leaves
        # out keeps the step finite where they only touch.
        path = _linearize(scan, p)
        value, noise = score(scan, label, noise / path)
        step = scan.table[1, 0], scan.table[2, 0], scan.table[3, 0]
        if _dot(step, last) < -0.5 * _dot(last, last):  # it overshot
            limit = _length(last) / 2
        size = min(_length(step), limit, path / 4)
        last = _moved(_ZERO, step, size / (_length(step) + 1e-300))
        p = _moved(p, last, 1.0)
        if not size > tolerance * noise + 1e-15 * path:
            break
    variance = scan.table[1, 1] + scan.table[2, 2] + scan.table[3, 3]
    return p, value, noise, size < 0.1 * noise * math.sqrt(variance)


@compiled
def _explain(
    scan: Scan, draws: Array, height: float, box: Array
) -> tuple[Indices, Point, float]:
    """The best explanation reached from the best crossings, its fit and its noise."""
    links, points, merit = scan.links, np.empty((len(draws), 3)), np.empty(len(draws))
    scale = scan.given or 1 / FLOOR
    for n in range(len(draws)):
        p = _crossing(links, draws, n, height, scan.free)
        points[n, 0], points[n, 1], points[n, 2] = p
        scale = scan.given or 2 * _spread(scan, p, scale / 2)
    for n in range(len(draws)):  # a loss that hardly minds how far an outlier is
        p = _point(points, n, 0)
        merit[n] = _log_prior(p, box)
        for first in range(0, len(links), 16):  # logarithms are slow: take few
            product = 1.0
            for k in range(first, min(first + 16, len(links))):
                product *= abs(_residual(links, k, p)[0]) + 2 * scale
            merit[n] -= math.log(product)

    doubt = np.empty(len(scan.slot) + len(links))
    best = np.zeros(len(doubt), np.intp), (np.nan, np.nan, np.nan), np.nan
    best_value = -np.inf
    for start in range(STARTS + 1):
        n = _largest(merit)
        if merit[n] == -np.inf:
            break
        p, label = _point(points, n, 0), np.zeros(len(doubt), np.intp)
        noise = scan.given or 1.5 * _spread(scan, p, 1 / FLOOR)
        if start:  # the first start calls every link clean
            for m in range(len(merit)):
                if _length(_moved(p, _point(points, m, 0), -1.0)) < 2 * scale:
                    merit[m] = -np.inf
            _linearize(scan, p)
            relabel(scan, noise, label, doubt)
        for _ in range(10):
            p, value, noise, _ = _fit(scan, label, p, noise, 4.0)
            if value == -np.inf:
                break
            before, same = label.copy(), True
            _linearize(scan, p)
            relabel(scan, noise, label, doubt)
            value += _log_prior(p, box)
            for n in range(len(doubt)):  # count the explanations one label away too
                value += math.log1p(math.exp(doubt[n])) if doubt[n] > -7 else 0.0
                same &= label[n] == before[n]
            if value > best_value:
                best, best_value = (before, p, noise), value
            if same:
                break
    return best


@compiled
def _neighbours(scan: Scan, label: Indices, p: Point, noise: float) -> Array:
    """Explanations that differ in one doubtful label, a row each, at a fit p.

    A row holds the log probability, which label changed and to what, the step from
    p, and the covariance. Row 0 is the explanation itself.
    """
    table, ridge = scan.table, noise / _linearize(scan, p)
    trial, doubt = label.copy(), np.empty(len(label))
    relabel(scan, noise, trial, doubt)
    for n in range(len(label)):
        if trial[n] != label[n] or (n < len(scan.slot) and label[n]):
            trial[n], doubt[n] = label[n], 0.0
    found, count = np.zeros((2 * DOUBTS + 1, 15)), 0
    for turn in range(DOUBTS + 1):
        n = _largest(doubt)
        if turn and doubt[n] < REMOTE:
            break
        for state in range(3 if n < len(scan.slot) else 2):
            if (state != label[n]) == (turn > 0):
                trial[n] = state
                found[count, 0], level = score(scan, trial, ridge)
                found[count, 1], found[count, 2] = n, state
                for a in range(3):
                    found[count, 3 + a] = table[1 + a, 0]
                    for b in range(3):
                        found[count, 6 + 3 * a + b] = level**2 * table[1 + a, 1 + b]
                count += turn == 0 or found[count, 0] > found[0, 0] + REMOTE
        trial[n], doubt[n] = label[n], -np.inf if turn else doubt[n]
    return found[:count]


@compiled
def _locate(
    scan: Scan, draws: Array, height: float, box: Array, answer: Array
) -> tuple[Indices, float, int]:
    """Put the position in row 0 of ``answer`` and its covariance in rows 1 to 3."""
    label, p, noise = _explain(scan, draws, height, box)
    if math.isnan(noise):
        return label, noise, Status.DIVERGED.value
    for climb in range(20, -1, -1):
        p, value, noise, settled = _fit(scan, label, p, noise, 1e-7)
        found = _neighbours(scan, label, p, noise)
        odds = found[:, 0].copy()
        best = _largest(odds)
        if best == 0 or climb == 0:
            break
        trial = label.copy()
        trial[int(found[best, 1])] = int(found[best, 2])
        q, other, level, _ = _fit(scan, trial, p, noise, 0.1)
        if not other + _log_prior(q, box) > value + _log_prior(p, box):
            odds[best] = -np.inf  # it only looked better while linearized
            break
        label, p, noise = trial, q, level

    total = 0.0
    for n in range(len(odds)):
        odds[n] = math.exp(min(odds[n] - found[0, 0], 0.0))
        total += odds[n]
    _linearize(scan, p)
    blind = score(scan, label, 0.0)[0] == -np.inf  # the ridge is not information
    for a in range(3):
        answer[0, a] = p[a]
        for n in range(1, len(odds)):
            answer[0, a] += odds[n] / total * found[n, 3 + a]
        for b in range(scan.free if a < scan.free else 0):
            entry = noise**2 * scan.table[1 + a, 1 + b] / total
            for n in range(1, len(odds)):
                entry += odds[n] / total * found[n, 6 + 3 * a + b]
                reach = TAIL * odds[n] / (1 + odds[n])  # several may be true at once
                entry += reach * found[n, 3 + a] * found[n, 3 + b]
            answer[1 + a, b] = np.inf if blind else entry
    return label, noise, (Status.CONVERGED if settled else Status.OUT_OF_TIME).value


@compiled
def locate_scans(
    sensors: Array, ranges: Array, order: Indices, draws: Array, given: float,
    free: int, height: float, box: Array,
    answer: Array, noise: Array, status: Indices, blocked: Mask, outliers: Mask,
) -> None:  # fmt: skip
    """Solve (K, M, N) ranges, whose links ``order`` lists with the missing last."""
    _, m, n = ranges.shape
    for t in range(len(ranges)):
        links, ends = np.empty((m * n, 7)), np.empty((m * n, 2), np.intp)
        number, count, used = np.zeros(m + n, np.intp), 0, 0
        for link in order[t]:
            i, j = link // n, link % n
            if not math.isnan(ranges[t, i, j]):
                for side, s in enumerate((i, m + j)):  # number the sensors in use
                    if number[s] == 0:
                        number[s] = used = used + 1
                    ends[count, side] = number[s] - 1
                    for a in range(3):
                        links[count, 3 * side + a] = sensors[s, a]
                links[count, 6], count = ranges[t, i, j], count + 1
        if count < free:
            continue
        rows, table = np.empty((count, 5)), np.empty((used + 4, used + 4))
        slot = np.empty(used, np.intp)
        scan = Scan(links[:count], ends[:count], given, free, rows, table, slot)
        label, noise[t], status[t] = _locate(scan, draws, height, box, answer[t])
        for k in range(count):
            i, j = order[t, k] // n, order[t, k] % n
            blocked[t, i], blocked[t, m + j] = label[ends[k, 0]], label[ends[k, 1]]
            outliers[t, i, j] = label[used + k] + label[ends[k, 0]] + label[ends[k, 1]]
