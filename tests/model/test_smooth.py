import numpy as np
import pytest
from numba import cloudpickle
from scipy import sparse
from scipy.optimize import approx_fprime, rosen, rosen_der

import mfdist

A = np.array([[1.0, 2, 0], [0, -1, 3]])
POINT = np.array([1, 0, 1, 2])

CASES = {
    "scipy's own": (lambda m, x, k: m.smooth(rosen, x[::-1], jac=rosen_der), rosen([1, 0, 1])),
    "value and gradient": (
        lambda m, x, k: m.smooth(lambda v, a: (a * v @ v, 2 * a * v), x, jac=True, args=(3,)),
        6,
    ),
    "a linear argument": (
        lambda m, x, k: m.smooth(np.exp, A[1] @ (1 - x) + k / 2 + 1, jac=np.exp),
        np.exp(1),
    ),
    "a repeated variable": (
        lambda m, x, k: m.smooth(rosen, np.stack([k, k]), jac=rosen_der),
        rosen([2, 2]),
    ),
    "a matrix argument": (
        lambda m, x, k: m.smooth(lambda v: np.sin(v).sum(), A * x, jac=np.cos),
        np.sin(1) + np.sin(3),
    ),
    "a vector of outputs": (
        lambda m, x, k: [2, -1] @ m.smooth(lambda v: A @ v, x, jac=lambda v: sparse.csr_array(A)),
        -1,
    ),
}


def declared():
    model = mfdist.Model()
    return model, model.binary("x", 3), model.integer("k", upper=4)


@pytest.mark.parametrize("name", CASES)
def test_values_and_gradients(name):
    model, x, k = declared()
    build, expected = CASES[name]
    expression = 5 * k - 2 * build(model, x, k)
    model.minimize(expression)
    problem = cloudpickle.loads(cloudpickle.dumps(model._as_problem()))
    assert problem.evaluate(POINT).objective == pytest.approx(10 - 2 * expected)
    assert expression._value_at(POINT, problem.names) == pytest.approx(10 - 2 * expected)
    for part in problem.smooth:
        at = np.linspace(0.2, 0.7, len(part.variables))
        assert part.gradient(at) == pytest.approx(approx_fprime(at, part.function), abs=1e-4)


def test_a_vector_constraint_is_called_once_for_a_point():
    model, x, _ = declared()
    calls = []
    model.add(model.smooth(lambda v: calls.append(1) or A @ v, x, jac=lambda v: A) <= 2, "load")
    calls.clear()
    assert model._as_problem().evaluate(POINT).violations == {"load[1]": 1}
    assert len(calls) == 1


def test_an_exception_reaches_the_user_as_itself():
    model, x, _ = declared()
    with pytest.raises(KeyError, match="missing"):
        model.smooth(lambda v: {}["missing"], x, jac=np.sign)


MISTAKES = {
    r"shape \(2,\), not \(3,\)": lambda m, x: m.smooth(np.sum, x, jac=lambda v: v[:2]),
    r"shape \(3, 2\), not \(2, 3\)": lambda m, x: m.smooth(A.dot, x, jac=lambda v: A.T),
    "pass jac=True": lambda m, x: m.smooth(lambda v: (v.sum(), v), x, jac=np.sign),
    "must return": lambda m, x: m.smooth(np.sum, x, jac=True),
    "not NoneType": lambda m, x: m.smooth(lambda v: None, x, jac=np.sign),
    "jac must be": lambda m, x: m.smooth(np.sum, x, jac="2-point"),
    "linear in them": lambda m, x: m.smooth(np.sum, x * x, jac=np.sign),
    "not by variables": lambda m, x: m.smooth(np.sum, x, jac=np.ones_like) * x[0],
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_get_a_clear_error(message):
    model, x, _ = declared()
    with pytest.raises(mfdist.InputError, match=message):
        MISTAKES[message](model, x)
