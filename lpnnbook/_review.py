"""Judging an estimator's answer by the ranges: how good is it, and is it the only one?

Nothing here moves the answer. It is compared with the *anchor*, the nearby
least-squares fit to the links that are not outliers.
"""

from dataclasses import dataclass, replace

import numpy as np

from ._checks import Scans
from ._rivals import around_an_ellipse, descend, minima
from .model import Array, Mask, baselines, range_sums

#: Noise exceeds this many standard deviations about once in 2,000 times.
_RARE = 3.5
#: Three ellipsoids cross in at most eight places; more than that is a continuum.
_MOST_SOLUTIONS = 8

_CAUSES = (
    "Check for a unit mix between ranges and positions, baseline-subtracted ranges, "
    "and sensors in the wrong order."
)
UNEXPLAINED = f"No position was found that explains the ranges. {_CAUSES}"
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
    within the bounds, or NaN.
    """

    noise_std: Array
    covariance: Array
    fault: np.ndarray
    rivals: Array
    best: Array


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
    """The links that the others contradict, and the anchor reached from ``position``."""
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


def review(scans: Scans, position: Array, outliers: Mask, near: Array) -> Review:
    """Judge (K, D) positions; the anchor is the fit without outliers from ``near``."""
    links, free, radius = scans.measured & ~outliers, scans.free, scans.radius
    points, costs = minima(scans, links, near)
    anchor, cost, spare = points[:, 0], costs[:, 0], _count(links) - free
    seen = np.sqrt(cost / np.maximum(spare, 1))  # the noise level that the fit shows
    fault = np.full(len(links), "", object)

    if scans.noise_std is None:
        noise_std, rare = (
            np.where(spare > 0, seen, np.nan),
            np.minimum(_rare(spare), 30),
        )
        tolerable = 0.25 * radius
    else:
        plausible = 1 + _RARE / np.sqrt(2 * np.maximum(spare, 1))
        noise_std = np.where(seen > plausible * scans.noise_std, seen, scans.noise_std)
        rare, tolerable = np.full(len(links), _RARE), 5 * scans.noise_std
    level = np.fmax(noise_std, scans.rounding)

    values, axes = np.linalg.eigh(scans.information(anchor, links))
    blind = values[:, 0] <= 1e-10 * values[:, -1]
    offset = position - anchor
    covariance = offset[:, :, None] * offset[:, None, :]  # the method's own excess
    variance = noise_std[:, None] ** 2 / np.maximum(values, 1e-10 * values[:, -1:])
    covariance[:, :free, :free] += (axes * variance[:, None]) @ axes.mT

    def apart(a: Array, b: Array) -> Array:
        """From (K, S, D) to (K, D) points, in standard deviations of the anchor."""
        along = (a - b[:, None])[..., :free] @ axes
        weights = values / level[:, None] ** 2 + blind[:, None] / (0.01 * radius) ** 2
        return np.sqrt(abs(along**2 @ weights[..., None])[..., 0])

    costs = np.where(scans.inside(points), costs, np.inf)
    rows = np.arange(len(links))
    best = np.where(
        costs.min(axis=1)[:, None] < np.inf, points[rows, costs.argmin(1)], np.nan
    )
    limit = np.minimum(cost + (rare * level) ** 2, np.maximum(spare, 1) * tolerable**2)
    costs[(costs > limit[:, None]) | (apart(points, anchor) < 2)] = np.inf
    rivals = np.full((len(links), _MOST_SOLUTIONS, points.shape[2]), np.nan)
    beaten = np.zeros(len(links), bool)
    for slot in range(_MOST_SOLUTIONS):
        found = costs.min(axis=1) < np.inf
        if not found.any():
            break
        rival = points[rows, costs.argmin(axis=1)]
        rivals[found, slot] = rival[found]
        costs[apart(points, rival) < 2] = np.inf
        # A rival may also explain links that looked like outliers from here.
        wins = _wins(scans, rival, anchor, level) & found
        best[wins & ~beaten] = rival[wins & ~beaten]
        beaten |= wins

    own = _misses(scans, position)
    dragged = _ranked(own, _count(links) // 2) > np.maximum(0.5 * radius, 3 * level)
    stalled = (apart(position[:, None], anchor)[:, 0] > 30) & ~outliers.any(axis=(1, 2))
    stalled &= np.linalg.norm(offset, axis=1) > 1e-3 * radius
    continuum = ~np.isnan(rivals[:, -1, 0])
    fault[continuum | blind & (seen > scans.rounding)] = BLIND
    poor = (seen > tolerable) | _coincidence(scans, links, level)
    fault[poor] = UNEXPLAINED if scans.noise_std is None else TOO_NOISY
    fault[(beaten | dragged | stalled) & ~poor & ~continuum] = ASTRAY
    fault[~scans.inside(position) & ~poor] = OUTSIDE
    return Review(noise_std, covariance, fault, rivals, best)


def _wins(scans: Scans, rival: Array, anchor: Array, level: Array) -> Mask:
    """Whether a rival is clearly better over all links, outliers' costs capped."""
    cap = (_RARE * level)[:, None, None]
    ours, theirs = (np.minimum(_misses(scans, p), cap) ** 2 for p in (anchor, rival))
    return (ours - theirs).sum(axis=(1, 2)) > 1.5 * (_RARE * level) ** 2


def _coincidence(scans: Scans, links: Mask, level: Array) -> Mask:
    """Whether chance could make so few of so many links agree.

    Any `free` links agree. A further, unrelated range falls within the noise of
    their position with a probability of about the noise over the array's size.
    """
    count, agree = _count(scans.measured), _count(links)
    log_factorial = np.cumsum(np.log(np.arange(links[0].size + 1).clip(1)))
    subsets = log_factorial[count] - log_factorial[agree] - log_factorial[count - agree]
    luck = subsets + (agree - scans.free) * np.log(level / scans.radius)
    minority = (2 * agree <= count) & (luck > np.log(0.01))
    return minority | (agree <= scans.free) & (agree < count)


def too_short(scans: Scans) -> Mask:
    """Whether most ranges fall short of their baselines, by more than noise would."""
    direct = baselines(scans.tx, scans.rx)
    slack = 0.05 * direct if scans.noise_std is None else _RARE * scans.noise_std
    short = scans.ranges < direct - slack - scans.rounding
    return 2 * _count(short) > _count(scans.measured)


def common_mistake(scans: Scans, level: Array) -> np.ndarray:
    """A message for each scan that fits far better once a usual mistake is undone.

    A robust fit can pass such ranges off as noise and outliers of size ``level``.
    """
    links, spare = scans.measured, _count(scans.measured) - scans.free

    def misfit(ranges: Array) -> Array:
        mended = replace(scans, ranges=ranges)
        costs = descend(mended, links, around_an_ellipse(mended, links, 3))[1]
        return np.sqrt(costs.min(axis=1) / np.maximum(spare, 1))

    trials = {
        "with their baselines added, so they seem baseline-subtracted. Add the "
        "baselines (read_measurements has baseline_subtracted=True).": misfit(
            scans.ranges + baselines(scans.tx, scans.rx)
        ),
        "when doubled, so they seem to be half paths, or a unit mix. Give the whole "
        "path: transmitter, target, receiver.": misfit(2 * scans.ranges) / 2,
    }
    for factor in 1e-3, 1e-2, 0.3048, 1 / 0.3048, 1e3:
        cause = (
            f"multiplied by {factor:.4g}: a unit mix. Use the unit of the positions."
        )
        trials[cause] = misfit(factor * scans.ranges) / factor
    misfits = np.array(list(trials.values()))
    margin = np.maximum(3, _rare(spare) / np.sqrt(np.maximum(spare, 1)))
    clear = margin * misfits.min(axis=0) < np.fmin(level, misfit(scans.ranges))
    causes = np.array([f"The ranges fit far better {c}" for c in trials], object)
    return np.where(clear & (spare > 1), causes[misfits.argmin(axis=0)], "")
