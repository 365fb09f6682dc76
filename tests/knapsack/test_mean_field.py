import itertools

import numpy as np
import pytest
from scipy.special import expit

import mfdist
from mfdist._search.knapsack.kernels import meanfield
from mfdist._search.knapsack.selection import Selection


@pytest.mark.parametrize("density", [0.03, 1])
@pytest.mark.parametrize("scale", [1, 300, 10**5, 10**9, 2**53, 0.37])
def test_fields_are_the_exact_expected_gains(density, scale):
    rng = np.random.default_rng(1)
    n = 9
    Q = rng.integers(1, 60, (n, n)) * (rng.random((n, n)) < density) * scale
    marginals = rng.integers(1, 64, n) / 64
    selection = Selection(mfdist.quadratic_knapsack(Q, np.ones(n), n))
    list(selection.follow(marginals))
    points = np.array(list(itertools.product((0.0, 1.0), repeat=n)))
    chances = np.where(points, marginals, 1 - marginals).prod(axis=1)
    values = np.einsum("pi,ij,pj->p", points, Q, points)
    with_item = (chances * values) @ points / marginals
    without = (chances * values) @ (1 - points) / (1 - marginals)
    assert selection.field.gain == pytest.approx(with_item - without, rel=1e-9, abs=1e-9 * scale)


@pytest.mark.parametrize("start", [0.0, 1e-3, 50.0])
@pytest.mark.parametrize("temperature", [0.5, 30.0])
def test_the_multiplier_balances_the_load(start, temperature):
    rng = np.random.default_rng(2)
    profits, weights = rng.integers(1, 100, 2000), rng.integers(1, 50, 2000)
    items = Selection(mfdist.knapsack(profits, weights, 9000)).items
    marginals = np.empty(2000)
    mu = meanfield.balance(items, items.profit, 9000.0, temperature, start, marginals)
    assert marginals == pytest.approx(expit((profits - mu * weights) / temperature), abs=1e-4)
    assert weights @ marginals == pytest.approx(9000, rel=0.01)


@pytest.mark.parametrize("profit_scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("weight_scale", [1e-6, 1, 1e6])
def test_units_do_not_change_the_quality(profit_scale, weight_scale):
    rng = np.random.default_rng(3)
    Q, weights = np.triu(rng.integers(0, 100, (150, 150))), rng.integers(1, 51, 150)
    plain = mfdist.solve(mfdist.quadratic_knapsack(Q, weights, 1200), restarts=100)
    problem = mfdist.quadratic_knapsack(
        Q * profit_scale, weights * weight_scale, 1200 * weight_scale
    )
    scaled = mfdist.solve(problem, restarts=100)
    assert scaled.x @ Q @ scaled.x == plain.objective and weights @ scaled.x <= 1200
    assert scaled.multipliers * weight_scale / profit_scale == pytest.approx(
        plain.multipliers, rel=0.1
    )


def test_the_multiplier_is_about_the_worth_of_more_capacity():
    problem = mfdist.generate("large-qkp", 400, density=0.25, capacity=0.3)
    less, middle, more = mfdist.curve(
        problem, problem.capacity + np.array([-200, 0, 200]), restarts=30
    )
    assert middle.multipliers[0] == pytest.approx((more.objective - less.objective) / 400, rel=0.1)
    assert np.abs(middle.marginals - middle.x).mean() < 0.05


def test_the_papers_method_is_near_but_the_default_is_no_worse():
    for problem in mfdist.generate("qkp", 100, capacity=0.5), mfdist.generate("kp", 500):
        paper = mfdist.solve(problem, method="paper", restarts=300)
        default = mfdist.solve(problem, restarts=50)
        assert paper.feasible and paper.bound is None
        assert 0.95 * default.objective <= paper.objective <= default.objective
