import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import approx_fprime

from lpnnbook import model, noise
from lpnnbook.model import PAPER_4X4, PAPER_5X5

seeds = st.integers(0, 2**32 - 1)


def scene(seed, dimension):
    rng = np.random.default_rng(seed)
    return (rng.normal(size=(n, dimension)).squeeze() for n in (3, 5, 1))


@given(seeds, st.sampled_from([2, 3]))
def test_range_sums_are_the_two_legs_and_no_shorter_than_baselines(seed, dimension):
    tx, rx, p = scene(seed, dimension)
    expected = [[math.dist(t, p) + math.dist(p, r) for r in rx] for t in tx]
    np.testing.assert_allclose(model.range_sums(tx, rx, p), expected)
    direct = [[math.dist(t, r) for r in rx] for t in tx]
    np.testing.assert_allclose(model.baselines(tx, rx), direct)
    assert (np.array(expected) >= direct).all()


@given(seeds, st.sampled_from([2, 3]))
def test_range_jacobian_matches_finite_differences(seed, dimension):
    tx, rx, p = scene(seed, dimension)
    numeric = approx_fprime(p, lambda q: model.range_sums(tx, rx, q).ravel())
    exact = model.range_jacobian(tx, rx, p).reshape(15, dimension)
    np.testing.assert_allclose(exact, numeric, atol=1e-5)


@pytest.mark.parametrize(
    ("layout", "bound"), [(PAPER_4X4, 0.36311), (PAPER_5X5, 0.2851)]
)
def test_the_bound_on_the_papers_layouts(layout, bound):
    found = model.rmse_bound(layout.tx, layout.rx, layout.target, noise_std=10)
    assert found == pytest.approx(10 * bound, abs=1e-4)


def test_the_bound_with_missing_links_has_its_closed_form():
    # Two monostatic radars at right angles each measure twice one coordinate.
    sites = [[-5, 0], [0, -7]]
    covariance = model.cramer_rao(sites, sites, [0, 0], 3, measured=np.eye(2))
    np.testing.assert_allclose(covariance, np.eye(2) * (3 / 2) ** 2)
    assert model.rmse_bound(sites, sites, [0, 0], measured=[[1, 0], [0, 0]]) == np.inf


def test_a_target_on_a_sensor_has_a_finite_bound():
    assert 0 < model.rmse_bound(PAPER_4X4.tx, PAPER_4X4.rx, PAPER_4X4.tx[0]) < 1


def test_layouts_are_checked_and_cannot_be_changed():
    with pytest.raises(ValueError, match="shapes"):
        model.Layout([[0, 0]], [[1, 1, 1]], [0, 0])
    with pytest.raises(ValueError, match="rx holds NaN"):
        model.Layout([[0, 0]], [[1, np.nan]], [0, 0])
    with pytest.raises(ValueError, match="read-only"):
        PAPER_4X4.tx[0, 0] = 1


def test_every_noise_level_is_a_standard_deviation():
    rng, shape = np.random.default_rng(0), (1, 20_000)
    links = [(0, j) for j in range(shape[1])]
    for draws, law in [
        (noise.gaussian(shape, 7, rng), stats.norm(scale=7)),
        (noise.nlos(shape, 7, rng, blocked_tx=[0]), stats.expon(scale=7)),
        (noise.laplace(shape, 7, rng, links=links), stats.laplace(scale=7 / 2**0.5)),
    ]:
        assert law.std() == pytest.approx(7)
        assert stats.kstest(draws[0], law.cdf).pvalue > 0.01


@given(seeds, st.booleans())
def test_blocked_sensors_fill_their_row_and_column(seed, shared):
    rng = np.random.default_rng(seed)
    errors = noise.nlos((3, 5), 1, rng, blocked_tx=[2], blocked_rx=[0], shared=shared)
    assert (errors[:2, 1:] == 0).all()
    assert (errors > 0).sum() == 7
    assert len(set(errors[errors > 0])) == (3 if shared else 7)
    if shared:
        assert errors[2, 0] == pytest.approx(errors[2, 1] + errors[0, 0])


def test_laplace_outliers_fall_on_the_papers_five_links():
    errors = noise.laplace((4, 4), 1, np.random.default_rng(0))
    assert (np.argwhere(errors) + 1).tolist() == [
        [1, 2],
        [1, 4],
        [2, 3],
        [3, 4],
        [4, 1],
    ]


def test_bad_noise_arguments_are_named():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="standard deviation"):
        noise.gaussian((2, 2), -1, rng)
    with pytest.raises(ValueError, match="no receiver 4"):
        noise.nlos((4, 4), 1, rng, blocked_rx=[4])
    with pytest.raises(ValueError, match="no transmitter 3"):
        noise.laplace((3, 4), 1, rng)
