import csv

import numpy as np
import pytest

import mfdist
from mfdist._generators import draw, published_large_qkp


def dense(matrix):
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def test_strongly_correlated_kp():
    problem = mfdist.generate("kp", 20_000, capacity=0.29)
    assert (problem.weights.min(), problem.weights.max()) == (1, 1000)
    assert (problem.profits == problem.weights + 100).all()
    assert problem.capacity == int(problem.weights.sum()) * 29 // 100


@pytest.mark.parametrize("density", [0.01, 0.25, 1])
@pytest.mark.parametrize("family", ["qkp", "large-qkp"])
def test_quadratic_families(family, density):
    n = 700
    _, Q, weights, (capacity,) = draw(family, n, density)
    Q = dense(Q)
    assert Q.dtype == np.uint8
    assert np.array_equal(Q, Q.T if family == "qkp" else np.triu(Q))
    upper = Q[np.triu_indices(n)]
    for part in (upper[: len(upper) // 2], upper[len(upper) // 2 :], Q.diagonal()):
        spread = np.sqrt(density * (1 - density) / len(part))
        assert np.mean(part > 0) == pytest.approx(density, abs=4 * spread)
    assert set(upper[upper > 0]) == set(range(1, 101))
    assert set(weights) == set(range(1, 51))
    assert 50 <= capacity <= weights.sum()
    x = np.random.default_rng(0).integers(0, 2, n)
    assert mfdist.generate(family, n, density=density).evaluate(x).objective == x @ Q @ x


def test_the_seed_decides_and_the_capacity_leaves_the_rest_alone():
    first = draw("qkp", 30, seed=1)
    assert np.array_equal(first.profits, draw("qkp", 30, capacity=0.1, seed=1).profits)
    assert not np.array_equal(first.profits, draw("qkp", 30, seed=2).profits)


@pytest.mark.parametrize("density", [1e-300, 1])
def test_one_item(density):
    assert mfdist.generate("qkp", 1, density=density).evaluate([1]).feasible


def test_the_published_stream_is_drawn_as_its_authors_did():
    random = np.random.RandomState(24)
    values, draws = random.randint(1, 101, (500, 500)), random.rand(500, 500)
    name, Q, weights, _ = next(published_large_qkp())
    assert np.array_equal(Q, np.triu(values.T * (draws < 0.05)))
    assert np.array_equal(weights, random.randint(1, 51, 500))
    assert (name, np.count_nonzero(Q), Q.sum()) == ("large_500_5", 6264, 318151)


def test_the_published_collection_matches_its_table(data):
    with (data / "large-qkp.csv").open() as file:
        rows = [
            (r["instance"], int(r["nonzeros"]), int(r["capacity"])) for r in csv.DictReader(file)
        ]
    drawn = [
        (name, np.count_nonzero(Q), capacity)
        for name, Q, _, capacities in published_large_qkp(max_n=2000)
        for capacity in capacities
    ]
    assert drawn == rows[: 19 * 6]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": "tsp"}, "family must be"),
        ({"n": 0}, "n must be"),
        ({"n": 2.5}, "n must be"),
        ({"n": 10**6}, "needs a density below"),
        ({"n": 10**7, "density": 0.01}, "limit"),
        ({"density": 25}, "density must be"),
        ({"density": float("nan")}, "density must be"),
        ({"family": "kp", "density": 0.5}, "no meaning"),
        ({"capacity": 100}, "share of the total weight"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(mfdist.InputError, match=message):
        mfdist.generate(**{"family": "qkp", "n": 10, **arguments})
