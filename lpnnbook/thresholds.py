"""Threshold functions, log-cosh and their slopes.

All work element by element, and none overflows, whatever the input. The paper's
symbols are ``threshold`` = lambda, ``steepness`` = eta, ``shrink`` = delta and
``sharpness`` = a.
"""

import numpy as np
from numpy.typing import ArrayLike

from .model import Array

# exp(-700) is 1e-304: beyond this every sigmoid here is 0 or 1 to the last digit.
_SATURATED = 700.0


def _scaled(x: Array, factor: float) -> Array:
    """``factor * x``, held within the range where it matters."""
    if not 0 < factor < np.inf:
        raise ValueError(
            f"steepness and sharpness must be positive and finite; got {factor}. "
            "The infinite limits are soft, hard and abs."
        )
    return factor * np.clip(x, -_SATURATED / factor, _SATURATED / factor)


def _gate(size: Array, steepness: float, threshold: float) -> tuple[Array, Array]:
    """The sigmoid that opens at the threshold, and its slope."""
    x = _scaled(size - threshold, steepness)
    tail = np.exp(-np.abs(x)) * (np.abs(x) < _SATURATED)
    return np.where(x > 0, 1, tail) / (1 + tail), steepness * tail / (1 + tail) ** 2


def soft(u: ArrayLike, threshold: float = 1.0) -> Array:
    """Zero up to the threshold; beyond it, ``u`` moved that far towards zero."""
    u = np.asarray(u, float)
    return u - np.clip(u, -threshold, threshold)


def soft_slope(u: ArrayLike, threshold: float = 1.0) -> Array:
    """The slope of `soft`: 0 in the dead zone and on its edge, 1 outside."""
    return (np.abs(u) > threshold).astype(float)


def hard(u: ArrayLike, threshold: float = 1.0) -> Array:
    """Zero up to the threshold; beyond it, ``u`` unchanged."""
    u = np.asarray(u, float)
    return np.where(np.abs(u) <= threshold, 0.0, u)


def general(
    u: ArrayLike, steepness: float, shrink: float, threshold: float = 1.0
) -> Array:
    """The general threshold T(u). When steep, shrink 1 is `soft` and 0 is `hard`."""
    u = np.asarray(u, float)
    gate, _ = _gate(np.abs(u), steepness, threshold)
    return np.sign(u) * (np.abs(u) - shrink * threshold) * gate


def general_slope(
    u: ArrayLike, steepness: float, shrink: float, threshold: float = 1.0
) -> Array:
    """The slope of `general`; the paper's g_k."""
    size = np.abs(np.asarray(u, float))
    gate, gate_slope = _gate(size, steepness, threshold)
    return gate + np.where(gate_slope > 0, size - shrink * threshold, 0) * gate_slope


def general_penalty(
    u: ArrayLike, steepness: float, shrink: float, threshold: float = 1.0
) -> Array:
    """The penalty whose slope at z = T(u) is u - z; the paper's lambda S(z).

    It is a function of z, given here through the internal state ``u``, because T
    has no inverse in closed form. It is zero at ``u`` = 0.
    """
    from scipy.special import spence  # slow to import, and needed nowhere else

    def antiderivative(size: Array) -> Array:
        # The integral of (u - z) dz is u z - z^2 / 2 - (the integral of z du), and
        # the last is a dilogarithm: Li2(-y) = spence(1 + y).
        x = steepness * (size - threshold)
        height = size - shrink * threshold
        z = height * _gate(size, steepness, threshold)[0]
        tail = spence(1 + np.exp(-np.abs(x)))
        dilogarithm = np.where(x > 0, -(np.pi**2) / 6 - x**2 / 2 - tail, tail)
        area = height * np.logaddexp(0, x) / steepness + dilogarithm / steepness**2
        return size * z - z**2 / 2 - area

    # Once the gate is wide open, u - z is constant and the penalty is a line.
    size = np.abs(np.asarray(u, float))
    inner = np.minimum(size, threshold + 40 / steepness)
    line = shrink * threshold * (size - inner) if shrink else 0.0
    return antiderivative(inner) - antiderivative(np.zeros(())) + line


def log_cosh(z: ArrayLike, sharpness: float = 1.0) -> Array:
    """ln(cosh(a z)) / a: Method 1's smooth stand-in for the absolute value."""
    size = np.abs(np.asarray(z, float))
    x = _scaled(size, sharpness)
    # The first form keeps its digits near zero; the second cannot overflow.
    near = np.log1p(2 * np.sinh(np.minimum(x, 1) / 2) ** 2) / sharpness
    far = size + (np.log1p(np.exp(-2 * x)) - np.log(2)) / sharpness
    return np.where(x < 1, near, far)


def log_cosh_slope(z: ArrayLike, sharpness: float = 1.0) -> Array:
    """The slope of `log_cosh`: tanh(a z)."""
    return np.tanh(_scaled(np.asarray(z, float), sharpness))


def log_cosh_curvature(z: ArrayLike, sharpness: float = 1.0) -> Array:
    """The second derivative of `log_cosh`: a / cosh(a z)^2."""
    tail = np.exp(-2 * _scaled(np.abs(np.asarray(z, float)), sharpness))
    return 4 * sharpness * tail / (1 + tail) ** 2
