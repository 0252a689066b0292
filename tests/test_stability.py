from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from lpnnbook import integrate, model, stability
from lpnnbook.network import METHODS, PAPER, Network
from lpnnbook.scenarios import SCENARIOS

TX, RX = model.PAPER_4X4.tx[:3], model.PAPER_4X4.rx
NOISY = SCENARIOS["gaussian"].draw(100, 1).ranges[0, :3]
LINKS, CONSTRAINTS, VARIABLES = 12, 19, 21


def at_rest(scan, method, settings=PAPER):
    run = integrate.implicit(Network(TX, RX, scan, method, settings))
    return run.network, run.history[-1]


@pytest.mark.parametrize("method", METHODS)
def test_constraint_gradients_match_finite_differences(method):
    network = Network(TX, RX, NOISY, method, replace(PAPER, steepness=5))
    x = np.random.default_rng(0).normal(size=len(network.rates))
    numeric = approx_fprime(x, network.constraints)[:, :VARIABLES]
    np.testing.assert_allclose(
        stability.constraint_gradients(network, x), numeric, atol=1e-5
    )
    in_z = stability.constraint_gradients(network, x, internal=False)
    np.testing.assert_array_equal(in_z[:LINKS, :LINKS], np.eye(LINKS))


@pytest.mark.parametrize("method", METHODS[:3])
def test_hessian_is_the_lagrangians_second_derivative(method):
    network, x = at_rest(NOISY, method)
    free = np.flatnonzero(network.unpack(x).residual).tolist()
    assert len(free) == (LINKS - 2 if method == "l1-lca" else LINKS)
    e = 2e-5 * np.eye(len(x))[free + list(range(LINKS, VARIABLES))]
    L = network.lagrangian
    numeric = [
        [L(x + a + b) - L(x + a - b) - L(x - a + b) + L(x - a - b) for a in e]
        for b in e
    ]
    np.testing.assert_allclose(
        stability.hessian(network, x), np.divide(numeric, 16e-10), atol=1e-3
    )


def test_the_l0_penalty_has_curvature_minus_one_on_small_residuals():
    network = Network(TX, RX, NOISY, "l0-lca", PAPER)
    x = network.initial_state()
    x[:LINKS] = 1.0  # z = 1/2
    np.testing.assert_allclose(
        stability.hessian(network, x).diagonal()[:LINKS], 19, atol=1e-3
    )


def test_the_rank_is_full_except_on_exact_ranges_in_the_dead_zone():
    assert stability.constraint_rank(*at_rest(NOISY, "l1-smooth")) == CONSTRAINTS
    assert stability.constraint_rank(*at_rest(NOISY, "l1-lca")) == CONSTRAINTS
    network = Network(TX, RX, model.PAPER_4X4.ranges[:3], "l1-lca", PAPER)
    x = network.initial_state(model.PAPER_4X4.target)
    assert stability.constraint_rank(network, x) == VARIABLES - LINKS


def test_a_target_on_a_sensor_loses_one_rank():
    network = Network(TX, RX, model.range_sums(TX, RX, TX[0]), "l2", PAPER)
    assert (
        stability.constraint_rank(network, network.initial_state(TX[0]))
        == CONSTRAINTS - 1
    )


def test_the_spectrum_is_that_of_one_euler_step():
    network, x = at_rest(NOISY, "l1-smooth")

    def step(state):
        return integrate.euler(network, 1, state=state).history[-1]

    nudges = 1e-6 * np.eye(len(x))
    gain = np.transpose([step(x + e) - step(x - e) for e in nudges]) / 2e-6
    numeric = np.sort((np.linalg.eigvals(gain).real - 1) / 1e-3)[::-1]
    found = stability.spectrum(network, x)
    np.testing.assert_allclose(found.real, numeric, rtol=1e-3)
    assert found[0].real < 0
