import itertools

import numpy as np
import pytest

import mfdist
from experiments.peers import PEERS, as_instance, run_peer

pytestmark = pytest.mark.usefixtures("peers")

PLENTY_OF_SECONDS = 30  # the target ends each run


def knapsack():
    random = np.random.default_rng(1)
    return mfdist.quadratic_knapsack(random.integers(-5, 10, (8, 8)), random.integers(1, 9, 8), 17)


def polynomial():
    model = mfdist.Model()
    x, k = model.binary("x", 4), model.integer("k", lower=-2, upper=3)
    model.minimize([3, -1, 2, -4] @ x + 2 * k * x[1] * (1 - x[3]) + (k - 1) ** 2 + 0.5)
    model.add([0.1, 0.2, 0.3, 0.4] @ x <= 0.6)
    model.add(x[0] * k + (1 - x[2]) == 3)
    return model._as_problem()


def points(problem):
    return itertools.product(*map(range, problem._bounds()[0], problem._bounds()[1] + 1))


def optimum(problem):
    values = [each.objective for each in map(problem.evaluate, points(problem)) if each.feasible]
    return max(values) if problem.maximize else min(values)


@pytest.mark.parametrize("make", [knapsack, polynomial])
def test_the_two_evaluators_agree_everywhere(make):
    problem = make()
    instance = as_instance(problem)
    for x in points(problem):
        found = problem.evaluate(x)
        assert instance.evaluate(x) == (found.objective, found.feasible)


@pytest.mark.parametrize("make", [knapsack, polynomial])
@pytest.mark.parametrize("peer", ["SCIP", "CP-SAT"])
def test_exact_peers_prove_the_brute_force_optimum(peer, make):
    outcome = run_peer(peer, make(), PLENTY_OF_SECONDS)
    assert (outcome.status, outcome.objective) == ("optimal", optimum(make()))


@pytest.mark.parametrize(
    ("peer", "make"), [("GA", knapsack), ("GA", polynomial), ("annealer", knapsack)]
)
def test_heuristic_peers_reach_it_and_stop(peer, make):
    outcome = run_peer(peer, make(), PLENTY_OF_SECONDS, target=optimum(make()))
    assert (outcome.status, outcome.objective) == ("target", optimum(make()))


def test_a_problem_that_a_peer_cannot_state_is_a_row():
    outcome = run_peer("annealer", polynomial(), PLENTY_OF_SECONDS)
    assert outcome.x is None
    assert outcome.status.startswith("not applicable")


ROGUE = """
import os, time
import numpy as np

def solve(instance, race):
    race.start()
    race.offer(np.arange(instance.n) == 0, 10**6)
    race.offer(np.ones(instance.n), 10**9)
    {ending}
"""


@pytest.mark.parametrize(
    ("ending", "limit", "status"),
    [
        ("np.ones(2**29)", PLENTY_OF_SECONDS, "out of memory"),
        ("time.sleep(600)", 0.5, "time_limit"),
        ("os.abort()", PLENTY_OF_SECONDS, "crashed"),
    ],
)
def test_a_blow_up_is_a_row_and_claims_are_not_believed(
    tmp_path, monkeypatch, ending, limit, status
):
    (tmp_path / "rogue.py").write_text(ROGUE.format(ending=ending))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setitem(PEERS, "rogue", "rogue")
    outcome = run_peer("rogue", mfdist.knapsack([4, 5], [1, 1], 1), limit, memory_gib=2)
    assert outcome.status.startswith(status)
    assert (outcome.x.tolist(), outcome.objective) == ([1, 0], 4)
