"""Judging an estimator's answer by the ranges: how good is it, and is it the only one?

Nothing here moves the answer. It is compared with the *anchor*, the nearby
least-squares fit to the links that are not outliers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ._checks import Scans
from ._rivals import around_an_ellipse, descend, minima
from .model import Array, Mask, _widening, baselines, range_sums

#: Noise exceeds this many standard deviations about once in 2,000 times.
_RARE = 3.5
#: Three ellipsoids cross in at most eight places; more than that is a continuum.
_MOST_SOLUTIONS = 8
#: A direction with this little of the best one's information counts as unseen.
_BLIND = 1e-10

_CAUSES = (
    "Check for a unit mix between ranges and positions, baseline-subtracted ranges, "
    "sensors in the wrong order, and any bounds or height that exclude the target."
)
UNEXPLAINED = (
    "No position was found that explains the ranges; too many may be outliers for "
    f"this method. {_CAUSES}"
)
TOO_NOISY = (
    "Too few links agree to within noise_std: it may be too small, or too many links "
    f"are outliers. {_CAUSES}"
)
SHORT = (
    "Most ranges are shorter than their baselines, which no target allows. If they are "
    "baseline-subtracted, add the baselines (read_measurements has "
    "baseline_subtracted=True); otherwise check for a unit mix."
)
ASTRAY = (
    "The method came to rest far from where the links agree: in a local minimum, or "
    "dragged by outliers. Try method='consensus' or another start."
)
OUTSIDE = (
    "The ranges point to a position outside bounds. Check the bounds and their unit."
)
BLIND = (
    "The links do not fix the position in every direction: the best fit is in line or "
    "in plane with the sensors, or the ellipses do not cross. Add a sensor elsewhere "
    "or give the height, and check for a unit mix or baseline-subtracted ranges."
)
AMBIGUOUS = (
    "The positions in alternatives fit about as well: the sensors are nearly in a line "
    "or plane, or the links are too few. Pass bounds to choose, or add a sensor."
)


@dataclass(frozen=True, eq=False)
class Review:
    """The findings for K scans. ``fault`` holds a message, empty for a good scan.

    ``rivals`` is (K, 8, D), padded with NaN. ``best`` is the best fit that was seen
    within the bounds, or NaN. ``excess`` is the answer's distance from the anchor, in
    standard deviations.
    """

    noise_std: Array
    covariance: Array
    fault: np.ndarray
    rivals: Array
    best: Array
    excess: Array


def unexplained(scans: Scans) -> str:
    return UNEXPLAINED if scans.noise_std is None else TOO_NOISY


def _count(links: Mask) -> np.ndarray:
    return links.sum(axis=(1, 2))


def _misses(scans: Scans, position: Array) -> Array:
    """The residuals' sizes; infinite where a link was not measured."""
    residuals = scans.ranges - range_sums(scans.tx, scans.rx, position)
    return np.where(scans.measured, abs(residuals), np.inf)


def _ranked(misses: Array, rank: np.ndarray) -> Array:
    return np.sort(misses.reshape(len(rank), -1), axis=1)[np.arange(len(rank)), rank]


def _rare(spare: np.ndarray) -> Array:
    """`_RARE` for a noise level estimated from ``spare`` links: near Student's t."""
    spare = np.maximum(spare, 1)
    return np.sqrt(spare * np.expm1(_RARE**2 / (spare - 0.5)))


def find_outliers(scans: Scans, position: Array) -> tuple[Mask, Array]:
    """The links that the rest contradict, and the anchor near ``position``."""
    count, anchor = _count(scans.measured), position
    majority = np.minimum((count + scans.free + 1) // 2, count)
    # A fit makes `free` residuals small whatever the noise, so look past those.
    for _ in range(4):
        misses = _misses(scans, anchor)
        links = misses <= _ranked(misses, majority - 1)[:, None, None]
        anchor = descend(scans, links, anchor[:, None])[0][:, 0]
    misses = _misses(scans, anchor)
    level = 1.4826 * _ranked(misses, majority - 1)
    cutoff = level * _rare(count - scans.free)
    for _ in range(3):
        links = misses <= np.maximum(cutoff, 10 * scans.rounding)[:, None, None]
        if scans.noise_std is not None:
            known = misses <= _RARE * scans.noise_std
            links = np.where((_count(known) >= majority)[:, None, None], known, links)
        links &= scans.measured
        anchors, costs = descend(scans, links, anchor[:, None])
        anchor, spare = anchors[:, 0], _count(links) - scans.free
        misses = _misses(scans, anchor)
        cutoff = np.sqrt(costs[:, 0] / np.maximum(spare, 1)) * _rare(spare)
    return scans.measured & ~links, anchor


@dataclass(frozen=True, eq=False)
class _Anchor:
    """The fit to the chosen links of K scans, and what it shows of the noise."""

    links: Mask
    position: Array
    cost: Array
    spare: np.ndarray  # links beyond those that the position itself uses up
    noise_std: Array  # NaN if unknown
    level: Array  # the same, but never zero or NaN
    values: Array  # the eigenvalues and axes of J'J
    axes: Array

    @property
    def blind(self) -> Mask:
        return self.values[:, 0] <= _BLIND * self.values[:, -1]

    def apart(self, points: Array, other: Array, radius: float) -> Array:
        """From (K, S, D) points to a (K, D) one, in the fit's standard deviations."""
        along = (points - other[:, None])[..., : self.axes.shape[1]] @ self.axes
        weights = abs(self.values) / self.level[:, None] ** 2
        weights[self.blind] += 1 / (0.01 * radius) ** 2
        return np.sqrt(along**2 @ weights[..., None])[..., 0]


def _anchor(scans: Scans, links: Mask, position: Array, cost: Array) -> _Anchor:
    spare = _count(links) - scans.free
    noise_std = np.where(spare > 0, np.sqrt(cost / spare), np.nan)
    if scans.noise_std is not None:  # believe the user, unless the fit refutes it
        refuted = noise_std > scans.noise_std * (1 + _RARE / np.sqrt(2 * spare))
        noise_std = np.where(refuted, noise_std, scans.noise_std)
    level = np.fmax(noise_std, scans.rounding)
    values, axes = np.linalg.eigh(scans.information(position, links))
    return _Anchor(links, position, cost, spare, noise_std, level, values, axes)


def _covariance(scans: Scans, anchor: _Anchor, position: Array) -> Array:
    """The anchor's covariance, widened by the method's own distance from it."""
    variance = anchor.noise_std**2
    if scans.noise_std is None:
        variance *= _widening(anchor.spare)
    values = np.maximum(anchor.values, _BLIND * anchor.values[:, -1:])
    offset = position - anchor.position
    covariance = offset[:, :, None] * offset[:, None, :]
    spread = anchor.axes * (variance[:, None] / values)[:, None]
    covariance[:, : scans.free, : scans.free] += spread @ anchor.axes.mT
    return covariance


def _tolerable(scans: Scans, spare: np.ndarray) -> Array:
    """The largest misfit that can pass for noise; many links can average more."""
    if scans.noise_std is not None:
        return np.full(len(spare), 5 * scans.noise_std)
    return scans.radius * np.clip(0.06 * np.sqrt(spare.clip(0)), 0.25, 0.45)


def _rivals(
    scans: Scans, anchor: _Anchor, points: Array, costs: Array
) -> tuple[Array, Mask]:
    """The distinct minima that fit about as well or better, and which are better."""
    spare = np.maximum(anchor.spare, 1)

    def margin(cost: Array) -> Array:
        """How much more than ``cost`` noise could make the true position cost."""
        if scans.noise_std is not None:
            return (_RARE * np.maximum(scans.noise_std, np.sqrt(cost / spare))) ** 2
        variance = np.maximum(cost / spare, scans.rounding**2)
        return np.minimum(_rare(spare), 30) ** 2 * variance

    limit = np.minimum(
        anchor.cost + margin(anchor.cost), spare * _tolerable(scans, spare) ** 2
    )
    limit = np.maximum(limit, anchor.cost)
    costs = np.where(costs <= limit[:, None], costs, np.inf)
    rivals = np.full((len(costs), _MOST_SOLUTIONS, points.shape[2]), np.nan)
    better, last = np.zeros(rivals.shape[:2], bool), anchor.position
    for slot in range(_MOST_SOLUTIONS):
        costs[anchor.apart(points, last, scans.radius) < 3] = np.inf
        cost, last = costs.min(axis=1), _lowest(points, costs)
        if np.isinf(cost).all():
            break
        # A rival may also win by explaining links that look like outliers from here.
        reach = np.sqrt(margin(cost))[:, None, None]
        ours, theirs = (_misses(scans, p) < reach for p in (anchor.position, last))
        better[:, slot] = _count(theirs) > _count(ours | anchor.links) + 1
        better[:, slot] |= anchor.cost > cost + margin(cost)
        rivals[:, slot] = last
    return rivals, better


def _lowest(points: Array, costs: Array) -> Array:
    """Each scan's point of least cost; NaN where all costs are infinite."""
    lowest = points[np.arange(len(points)), costs.argmin(axis=1)]
    return np.where(costs.min(axis=1, keepdims=True) < np.inf, lowest, np.nan)


def review(scans: Scans, position: Array, outliers: Mask, near: Array) -> Review:
    """Judge (K, D) positions; the anchor is the fit without outliers from ``near``."""
    links, radius = scans.measured & ~outliers, scans.radius
    points, costs = minima(scans, links, near)
    anchor = _anchor(scans, links, points[:, 0], costs[:, 0])
    costs = np.where(scans.inside(points), costs, np.inf)
    rivals, better = _rivals(scans, anchor, points, costs)
    beaten, best = better.any(axis=1), _lowest(points, costs)
    best[beaten] = rivals[beaten, better[beaten].argmax(axis=1)]

    misfit = np.sqrt(anchor.cost / np.maximum(anchor.spare, 1))
    poor = ~(misfit <= _tolerable(scans, anchor.spare))
    close = _misses(scans, anchor.position) < 2 * anchor.level[:, None, None]
    poor |= _coincidence(scans, links | close, anchor.level)
    typical = _ranked(_misses(scans, position), _count(links) // 2)
    dragged = typical > np.maximum(0.5 * radius, 3 * anchor.level)
    # With no outlier to excuse it, every method should end near the anchor.
    excess = anchor.apart(position[:, None], anchor.position, radius)[:, 0]
    stalled = excess > 30
    stalled &= np.linalg.norm(position - anchor.position, axis=1) > 1e-3 * radius
    stalled &= ~outliers.any(axis=(1, 2))
    continuum = ~np.isnan(rivals[:, -1, 0])

    fault = np.full(len(links), "", object)  # later lines take precedence
    fault[beaten | dragged | stalled] = ASTRAY
    fault[continuum | anchor.blind & (misfit > scans.rounding) & ~beaten] = BLIND
    fault[~scans.inside(position)] = OUTSIDE
    fault[poor & ~beaten] = unexplained(scans)
    covariance = _covariance(scans, anchor, position)
    return Review(anchor.noise_std, covariance, fault, rivals, best, excess)


def _coincidence(scans: Scans, links: Mask, level: Array) -> Mask:
    """Whether chance could make so few of so many links agree.

    Any `free` links agree. A further, unrelated range falls within the noise of
    their position with a probability of about the noise over the array's size.
    """
    count, agree = _count(scans.measured), _count(links)
    log_factorial = np.cumsum(np.log(np.arange(links[0].size + 1).clip(1)))
    subsets = log_factorial[count] - log_factorial[agree] - log_factorial[count - agree]
    chance = np.minimum(level / scans.radius, agree / count)
    luck = subsets + (agree - scans.free) * np.log(chance)  # a log-probability
    luck += (count - agree) * np.log1p(-chance)
    minority = (2 * agree <= count) & (luck > np.log(1e-3))
    return minority | (agree <= scans.free) & (agree < count)


def too_short(scans: Scans) -> Mask:
    """Whether most ranges fall short of their baselines, by more than noise would."""
    direct = baselines(scans.tx, scans.rx)
    slack = 0.05 * direct if scans.noise_std is None else _RARE * scans.noise_std
    short = scans.ranges < direct - slack - scans.rounding
    return 2 * _count(short) > _count(scans.measured)


def _mendings(scans: Scans) -> Iterator[tuple[Array, float, str]]:
    """The ranges with a usual mistake undone, the factor on their noise, and advice."""
    advice = (
        "with their baselines added, so they seem baseline-subtracted. Add the "
        "baselines (read_measurements has baseline_subtracted=True)."
    )
    yield scans.ranges + baselines(scans.tx, scans.rx), 1, advice
    advice = (
        "when doubled, so they seem to be half paths, or a unit mix. Give the whole "
        "path: transmitter, target, receiver."
    )
    yield 2 * scans.ranges, 2, advice
    for factor in 1e-3, 0.3048, 1 / 0.3048, 1e3:
        advice = f"multiplied by {factor:.4g}: a unit mix. Use the positions' unit."
        yield factor * scans.ranges, factor, advice
    if len(scans.tx) == len(scans.rx):
        yield scans.ranges.mT, 1, "transposed. Give each transmitter a row."


def common_mistake(scans: Scans, level: Array) -> np.ndarray:
    """A message for each scan that fits far better once a usual mistake is undone.

    A robust fit can pass such ranges off as noise of size ``level``.
    """
    spare = _count(scans.measured) - scans.free
    margin = np.maximum(3, _rare(spare) / np.sqrt(np.maximum(spare, 1)))

    def misfit(ranges: Array) -> Array:
        trial = replace(scans, ranges=ranges)
        starts = around_an_ellipse(trial, trial.measured, 2)
        costs = descend(trial, trial.measured, starts, tolerance=0.01)[1]
        return np.sqrt(costs.min(axis=1) / spare)

    message = np.full(len(spare), "", object)
    to_beat = np.where(spare > 1, np.fmin(level, misfit(scans.ranges)) / margin, 0)
    for ranges, factor, advice in _mendings(scans):
        mended = misfit(ranges)
        clear = (mended / factor < to_beat) & (mended < 0.1 * scans.radius)
        message[clear] = f"The ranges fit far better {advice}"
        to_beat[clear] = mended[clear] / factor
    return message
