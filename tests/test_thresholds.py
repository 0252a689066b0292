import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.integrate import quad

from lpnnbook import thresholds as th

U = np.linspace(-3, 3, 40)  # holds neither zero nor a corner


def derivative(function, x):
    return (function(x + 1e-6) - function(x - 1e-6)) / 2e-6


@given(st.floats(-5, 5), st.floats(0.1, 2))
def test_thresholds_minimize_their_penalties_on_a_grid(u, threshold):
    z = np.linspace(-6, 6, 12001)
    for rule, penalty in [
        (th.soft, lambda z: threshold * np.abs(z)),
        (th.hard, lambda z: threshold**2 / 2 * (np.abs(z) > 1e-12)),
    ]:
        best = rule(u, threshold)
        cost = (best - u) ** 2 / 2 + penalty(best)
        assert cost <= ((z - u) ** 2 / 2 + penalty(z)).min() + 1e-9


@pytest.mark.parametrize("shrink", [0, 0.5, 1])
def test_general_threshold_is_the_printed_formula_with_its_slope(shrink):
    printed = np.sign(U) * (abs(U) - shrink * 0.7) / (1 + np.exp(-5 * (abs(U) - 0.7)))
    np.testing.assert_allclose(th.general(U, 5, shrink, 0.7), printed)
    numeric = derivative(lambda u: th.general(u, 5, shrink, 0.7), U)
    np.testing.assert_allclose(th.general_slope(U, 5, shrink, 0.7), numeric, atol=1e-7)


def test_steep_general_thresholds_are_soft_and_hard():
    U = np.linspace(-3, 3, 50)
    np.testing.assert_allclose(th.general(U, 1e4, 1), th.soft(U), atol=1e-12)
    np.testing.assert_allclose(th.general(U, 1e4, 0), th.hard(U), atol=1e-12)
    np.testing.assert_allclose(th.soft_slope(U), derivative(th.soft, U), atol=1e-7)


@pytest.mark.parametrize(("eta", "shrink"), [(3, 0), (30, 0.5), (30, 1), (1e4, 0)])
@pytest.mark.parametrize("u", [0.4, 0.9997, 1.0002, 3.0, 20.0])
def test_general_penalty_is_the_integral_of_u_minus_z(u, eta, shrink):
    def integrand(s):
        return (s - th.general(s, eta, shrink)) * th.general_slope(s, eta, shrink)

    corners = [c for c in (0.99, 0.999, 1, 1.001, 1.01) if c < u]
    area = quad(integrand, 0, u, points=corners, limit=200)[0]
    assert th.general_penalty(-u, eta, shrink) == pytest.approx(area, abs=1e-8)


def test_log_cosh_and_its_derivatives():
    np.testing.assert_allclose(th.log_cosh(U, 4), np.log(np.cosh(4 * U)) / 4)
    assert th.log_cosh(1e-12, 50) == pytest.approx(25e-24, rel=1e-9, abs=0)
    slope = derivative(lambda z: th.log_cosh(z, 4), U)
    np.testing.assert_allclose(th.log_cosh_slope(U, 4), slope, atol=1e-7)
    curvature = derivative(lambda z: th.log_cosh_slope(z, 4), U)
    np.testing.assert_allclose(th.log_cosh_curvature(U, 4), curvature, atol=1e-7)


@given(st.floats(allow_nan=False, allow_infinity=False))
@example(np.finfo(float).max)
@example(1.0)
def test_nothing_overflows(u):
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        for shrink in 0, 1:
            assert abs(th.general(u, 1e4, shrink)) <= abs(u)
            assert np.isfinite(th.general_slope(u, 1e4, shrink))
            assert np.isfinite(th.general_penalty(u, 1e4, shrink))
        assert 0 <= th.log_cosh(u, 50) <= abs(u)
        assert abs(th.log_cosh_slope(u, 50)) <= 1
        assert 0 <= th.log_cosh_curvature(u, 50) <= 50


def test_infinite_steepness_points_to_the_limits():
    with pytest.raises(ValueError, match="soft, hard"):
        th.general(1, np.inf, 0)
