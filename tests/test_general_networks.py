import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from lpnnbook import lca, lpnn, thresholds
from lpnnbook.status import Status


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_lpnn_finds_the_nearest_point_of_a_subspace(seed):
    rng = np.random.default_rng(seed)
    A, b, c = rng.normal(size=(2, 5)), rng.normal(size=2), rng.normal(size=5)
    run = lpnn.solve(
        lambda z: (z - c) @ (z - c) / 2, lambda z: A @ z - b, np.zeros(5), horizon=300
    )
    multipliers = np.linalg.solve(A @ A.T, A @ c - b)
    assert run.status == Status.CONVERGED
    np.testing.assert_allclose(run.multipliers[-1], multipliers, atol=1e-5)
    np.testing.assert_allclose(run.variables[-1], c - A.T @ multipliers, atol=1e-5)


def test_lpnn_on_a_circle_with_given_derivatives():
    run = lpnn.solve(
        np.sum,
        lambda z: z @ z - 2,
        [1, 0],
        augmentation=1,
        gradient=np.ones_like,
        jacobian=lambda z: 2 * z,
    )
    assert run.status == Status.CONVERGED
    np.testing.assert_allclose(run.variables[-1], [-1, -1], atol=1e-6)


@pytest.mark.parametrize(
    ("C", "status"),
    [(0, Status.DIVERGED), (1, Status.OUT_OF_TIME), (3, Status.CONVERGED)],
)
def test_lpnn_needs_enough_augmentation(C, status):
    # The eigenvalues solve s^2 + (C - 1) s + 1 = 0.
    run = lpnn.solve(lambda z: -z @ z / 2, lambda z: z - 1, [0], augmentation=C)
    assert run.status == status


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_soft_lca_reaches_the_lasso_minimum(seed):
    rng = np.random.default_rng(seed)
    Phi, b = rng.normal(size=(6, 10)) / 6**0.5, rng.normal(size=6)

    def split_cost(v):  # z = v+ - v-, both parts positive, makes the cost smooth
        return np.sum((b - Phi @ (v[:10] - v[10:])) ** 2) / 2 + 0.2 * v.sum()

    best = minimize(split_cost, np.zeros(20), bounds=[(0, None)] * 20, tol=1e-14).x
    run = lca.solve(Phi, b, 0.2, horizon=1e4)
    assert run.status == Status.CONVERGED
    np.testing.assert_allclose(run.output[-1], best[:10] - best[10:], atol=1e-4)


def test_hard_lca_keeps_large_coefficients_unshrunk():
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    run = lca.solve(Q, Q @ [3, 0.2, -2, 0], 1, activation=thresholds.hard)
    np.testing.assert_allclose(run.output[-1], [3, 0, -2, 0], atol=1e-6)
    assert lca.solve(Q, Q @ [3, 0.2, -2, 0], 1, horizon=1).status == Status.OUT_OF_TIME


def test_bad_problems_are_named():
    with pytest.raises(ValueError, match="one number"):
        lpnn.solve(lambda z: z, np.sum, [1, 2])
    with pytest.raises(ValueError, match="one for each constraint"):
        lpnn.solve(np.sum, np.sum, [1, 2], multipliers=[0, 0])
    with pytest.raises(ValueError, match=r"\(m, n\) and \(m,\)"):
        lca.solve(np.eye(3), [1, 2], 1)
    with pytest.raises(ValueError, match="NaN"):
        lca.solve(np.eye(2), [1, np.nan], 1)
