import itertools

import numpy as np
import pytest

import mfdist


@pytest.mark.parametrize("seed", range(5))
def test_a_model_is_solved_to_its_brute_force_optimum(seed):
    random = np.random.default_rng(seed)
    Q, weights = random.integers(-9, 10, (5, 5)), random.integers(1, 9, 5)

    def objective(x, k):
        return x @ Q @ x + 3 * k * x[0] * (1 - x[1]) - (k - 1) ** 2

    def load(x, k):
        return weights @ x + k * x[2]

    model = mfdist.Model()
    x, k = model.binary("x", 5), model.integer("k", lower=-1, upper=3)
    model.maximize(objective(x, k))
    model.add(load(x, k) <= 14)
    model.add(x.sum() == 2)
    result = mfdist.solve(model, restarts=50)

    points = itertools.product(map(np.array, itertools.product((0, 1), repeat=5)), range(-1, 4))
    best = max(objective(*at) for at in points if load(*at) <= 14 and at[0].sum() == 2)
    assert result.objective == objective(result[x], result[k]) == best
    assert result[load(x, k)] == load(result[x], result[k])
    assert result["x[3]"] == result[x[3]]
    with pytest.raises(mfdist.InputError, match="not of the model"):
        result[mfdist.Model().binary("y")]
