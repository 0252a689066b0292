"""Checking the arguments of `locate`, and holding them once checked."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .model import Array, Mask, centre_and_radius, range_jacobian


@dataclass(frozen=True, eq=False)
class Scans:
    """K scans by one set of sensors, and what the user knows besides."""

    tx: Array
    rx: Array
    ranges: Array
    noise_std: float | None
    bounds: tuple[Array, Array]
    height: float | None

    def __getitem__(self, rows: np.ndarray) -> "Scans":
        return replace(self, ranges=self.ranges[rows])

    @property
    def free(self) -> int:
        """The number of unknown coordinates, which are the first ones."""
        return self.tx.shape[1] if self.height is None else 2

    @cached_property
    def measured(self) -> Mask:
        return ~np.isnan(self.ranges)

    @cached_property
    def centre(self) -> Array:
        """The sensors' centroid, at the target's height if that is known."""
        centre = centre_and_radius(self.tx, self.rx)[0]
        return centre if self.height is None else np.append(centre[:2], self.height)

    @cached_property
    def radius(self) -> float:
        return centre_and_radius(self.tx, self.rx)[1]

    @cached_property
    def rounding(self) -> float:
        """The noise level of "exact" ranges; smaller lengths mean nothing."""
        return 1e-7 * self.radius + 1e-15 * abs(self.centre).max()

    def inside(self, position: Array) -> Mask:
        low, high = self.bounds[0] - self.rounding, self.bounds[1] + self.rounding
        return np.asarray(((low <= position) & (position <= high)).all(axis=-1))

    def information(self, position: Array, links: Mask) -> Array:
        """J'J over the chosen links and the unknown coordinates, (K, free, free)."""
        jacobian = range_jacobian(self.tx, self.rx, position)[..., : self.free]
        jacobian = (jacobian * links[..., None]).reshape(len(links), -1, self.free)
        return jacobian.mT @ jacobian

    def solvable(self) -> Mask:
        """Whether each scan has as many *independent* links as unknowns, (K,).

        Links that cannot fix a target in general position cannot fix any, however
        many they are. Two unrelated trial positions stand for the general one.
        """
        enough = self.measured.all(axis=(1, 2))
        rows = np.append(np.flatnonzero(~enough), np.flatnonzero(enough)[:1])
        passed = np.zeros(len(rows), bool)
        for offset in [0.737, 0.419, 0.583], [-0.311, 0.829, -0.647]:
            trial = self.centre + self.radius * np.array(offset[: len(self.centre)])
            values = np.linalg.eigvalsh(self.information(trial, self.measured[rows]))
            passed |= values[:, 0] > 1e-13 * values[:, -1]
        enough &= passed[-1]  # complete scans are all alike, so one was tried
        enough[rows] = passed
        return enough


def _numbers(name: str, value: object) -> Array:
    try:
        if np.iscomplexobj(value):  # type: ignore[arg-type]
            raise TypeError("it holds complex numbers")
        if isinstance(value, np.ma.MaskedArray):
            return np.ma.filled(value.astype(float), np.nan)
        return np.asarray(value, float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be real numbers, in rows of equal length ({error})"
        ) from None


def _scalar(name: str, value: float | None) -> float | None:
    if value is None:
        return None
    number = _numbers(name, value)
    if number.ndim or not np.isfinite(number):
        raise ValueError(f"{name} must be one finite number; got {value}")
    return float(number)


def checked(
    tx: ArrayLike,
    rx: ArrayLike,
    ranges: ArrayLike,
    noise_std: float | None,
    bounds: tuple[ArrayLike, ArrayLike] | None,
    height: float | None,
) -> tuple[Scans, bool]:
    """The arguments as a batch of scans, and whether they were a single scan."""
    tx, rx, ranges = _numbers("tx", tx), _numbers("rx", rx), _numbers("ranges", ranges)
    for name, sensors in ("tx", tx), ("rx", rx):
        if sensors.shape[1:] not in ((2,), (3,)) or not len(sensors):
            raise ValueError(
                f"{name} needs one row (x, y) or (x, y, z) for each sensor, such as "
                f"[[0, 0]] for a single one; got shape {sensors.shape}"
            )
        for row in np.flatnonzero(~np.isfinite(sensors).all(axis=1)):
            raise ValueError(f"{name}[{row}] is {sensors[row]}; give a finite position")
    dims, shape = tx.shape[1], (len(tx), len(rx))
    if rx.shape[1] != dims:
        raise ValueError(
            f"tx is {dims}-D but rx is {rx.shape[1]}-D; give both or neither a z"
        )
    if ranges.ndim > 3 or ranges.shape[-2:] != shape:
        swapped = ranges.shape[-2:] == shape[::-1] != shape
        raise ValueError(
            f"ranges needs a row for each transmitter and a column for each receiver: "
            f"shape {shape}, or (K, {shape[0]}, {shape[1]}) for K scans; got "
            f"{ranges.shape}" + ". Transpose its last two axes" * swapped
        )
    if np.isinf(ranges).any():
        where = np.argwhere(np.isinf(ranges))[0].tolist()
        raise ValueError(f"ranges{where} is infinite; mark a missing link with NaN")

    noise_std, height = _scalar("noise_std", noise_std), _scalar("height", height)
    if noise_std is not None and noise_std <= 0:
        raise ValueError(
            f"noise_std must be positive; got {noise_std}. For exact ranges, omit it"
        )
    if height is not None and dims == 2:
        raise ValueError(
            "height needs 3-D sensors; give tx and rx a z, or leave it out"
        )
    endless = [[-np.inf] * dims, [np.inf] * dims]
    box = _numbers("bounds", endless if bounds is None else bounds)
    if box.shape != (2, dims) or not (box[0] < box[1]).all():
        raise ValueError(
            f"bounds must be (lower, upper), each of {dims} coordinates, with lower < "
            f"upper; write -np.inf or np.inf for an open side. Got {bounds}"
        )
    if height is not None and not box[0, 2] <= height <= box[1, 2]:
        raise ValueError(f"height {height} is outside bounds; change one of them")
    batch = ranges.reshape(-1, *shape)
    return Scans(tx, rx, batch, noise_std, (box[0], box[1]), height), ranges.ndim == 2
