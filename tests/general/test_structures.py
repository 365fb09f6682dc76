import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linear_sum_assignment, milp

import mfdist
from experiments.common import best_known
from tests.general.reference import INF, Spec, linear, search, steps_of


@pytest.mark.parametrize("covering", [False, True])
@pytest.mark.parametrize("unit", [1, 1e-6, np.pi])
def test_the_core_search_matches_an_exact_solver(covering, unit):
    rng = np.random.default_rng(3)
    weights = rng.integers(1, 1000, (5, 30))
    profits, limits = (
        weights.sum(axis=0) // 5 + rng.integers(500, size=30),
        weights.sum(axis=1) // 3,
    )
    sign = -1 if covering else 1
    exact = milp(
        -sign * profits, constraints=LinearConstraint(sign * weights, ub=sign * limits),
        integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0},
    )  # fmt: skip
    constraints = [
        (limit, linear(row), INF) if covering else (-INF, linear(row), limit)
        for row, limit in zip(weights * unit, limits * unit, strict=True)
    ]
    spec = Spec([(0, 1)] * 30, linear(profits), constraints, not covering)
    ranks = [spec.rank(found.x) for found in steps_of(spec.problem(), "core", 6, budget=2_000_000)]
    assert min(ranks) == (0, round(exact.fun))


@pytest.mark.parametrize("seed", range(8))
def test_the_core_search_with_pairs_equalities_and_ranges_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    bounds = [(0, 1)] * 9 + [(1, 1), (-1, 0), (4, 5)]
    points = np.array([*itertools.product(*(range(low, high + 1) for low, high in bounds))])
    pairs = np.triu(rng.integers(-30, 50, (12, 12)), 1)
    profits, rows = rng.integers(-40, 40, 12), rng.integers(-5, 20, (3, 12))
    rows[0] = 1
    count, load, other = rows @ points[rng.integers(len(points))]
    limits = np.array([(count, count), (load - 6, load + 4), (other, INF)])
    objective = linear(profits) + [(int(c), cell) for cell, c in np.ndenumerate(pairs) if c]
    constraints = [(low, linear(row), high) for row, (low, high) in zip(rows, limits, strict=True)]
    spec = Spec(bounds, objective, constraints)
    loads = points @ rows.T
    points = points[((limits[:, 0] <= loads) & (loads <= limits[:, 1])).all(axis=1)]
    ranks = []
    for found in steps_of(spec.problem(), "core", 6, budget=1_000_000):
        ranks.append(spec.rank(found.x))
        assert (found.violation, found.objective) == ranks[-1]
    assert min(ranks) == (0, (points @ profits + ((points @ pairs) * points).sum(axis=1)).min())


def test_one_restart_on_many_items_and_budgets_comes_near_the_linear_program():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 1000, (40, 2000))
    profits, limits = weights.sum(axis=0) // 40 + rng.integers(500, size=2000), weights.sum(1) // 4
    relaxed = milp(-profits, constraints=LinearConstraint(weights, ub=limits), bounds=(0, 1))
    result = mfdist.solve(mfdist.knapsack(profits, weights, limits), restarts=1)
    assert result.feasible and 0.995 < result.objective / -relaxed.fun <= 1


def assignment(size, objective, order):
    cells = order.reshape(size, size)
    constraints = [(1, linear([1] * size, line), 1) for line in [*cells, *cells.T]]
    objective = [(c, [int(order[at]) for at in factors]) for c, factors in objective]
    return Spec([(0, 1)] * size**2, objective, constraints[1::2] + constraints[::2])


@pytest.mark.parametrize("name", ["permutation", "annealing"])
def test_a_quadratic_assignment_in_any_order_of_variables(name):
    size, rng = 7, np.random.default_rng(0)
    costs = rng.integers(-20, 50, (size**2, size**2))
    objective = [(int(c), cells) for cells, c in np.ndenumerate(costs)]
    spec = assignment(size, objective, rng.permutation(size**2))
    on = size * np.arange(size) + np.array([*itertools.permutations(range(size))])
    optimum = costs[on[:, :, None], on[:, None, :]].sum(axis=(1, 2)).min()
    ranks = []
    for found in steps_of(spec.problem(), name, restarts=6, budget=2_000_000):
        ranks.append(spec.rank(found.x))
        assert (found.violation, found.objective) == ranks[-1]
    assert min(ranks) == (0, optimum)


def test_rows_that_only_look_like_an_assignment_are_not_taken_for_one():
    spec = assignment(4, linear(range(16)), np.arange(16))
    assert list(steps_of(spec.problem(), "permutation", 1))
    _, row, _ = spec.constraints[0]
    for changed in (1, row, 2), (2, row, 2), (1, row[1:], 1), (1, [(2, row[0][1]), *row[1:]], 1):
        other = spec._replace(constraints=[changed, *spec.constraints[1:]])
        assert not list(steps_of(other.problem(), "permutation", 1))


def test_a_linear_assignment_matches_the_hungarian_method():
    costs = np.random.default_rng(0).integers(1000, size=(15, 15))
    result = search(assignment(15, linear(costs.ravel()), np.arange(225)).problem(), restarts=10)
    assert result.objective == costs[linear_sum_assignment(costs)].sum()


def test_wide_integers_in_a_convex_objective():
    centres = [123_456, -654_321, 7, 999_000]
    objective = [term for at, c in enumerate(centres) for term in [(1, [at, at]), (-2 * c, [at])]]
    spec = Spec([(-(10**6), 10**6)] * 4, objective, [(sum(centres) + 400, linear([1] * 4), INF)])
    assert search(spec.problem(), restarts=30).x.tolist() == [c + 100 for c in centres]


def test_wide_integers_in_a_linear_program():
    rng = np.random.default_rng(2)
    weights, profits = rng.integers(1, 50, (3, 6)), rng.integers(10, 60, 6)
    limits = rng.integers(10**6, 2 * 10**6, 3)
    exact = milp(-profits, constraints=LinearConstraint(weights, ub=limits), integrality=1)
    constraints = [(-INF, linear(row), top) for row, top in zip(weights, limits, strict=True)]
    result = search(Spec([(0, 10**9)] * 6, linear(profits), constraints, True).problem(), 40)
    assert result.feasible
    assert result.objective == pytest.approx(-exact.fun, rel=2e-4)


@pytest.mark.parametrize(
    ("folder", "name"),
    [("mkp", "mknapcb4"), ("qplib", "1976"), ("opb", "factor"), ("mip", "enigma"), ("mip", "gt2")],
)
def test_published_values(data, folder, name):
    known = next(each for each in best_known(data, folder) if name in each.path.name)
    result = mfdist.solve(mfdist.read(known.path, known.index), restarts=300, target=known.value)
    assert result.feasible
    assert result.objective == known.value
