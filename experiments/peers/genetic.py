"""pymoo's genetic algorithm, with the operators that its manual gives for such variables."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling, IntegerRandomSampling

from experiments.peers.child import Race
from experiments.peers.instance import TOLERANCE, Instance

DENSE_SHARE = 0.05  # from here on a dense product is the quicker


class _Population(Problem):
    """Evaluates a whole generation by matrix products."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(n_var=instance.n, n_ieq_constr=1, xl=instance.lower, xu=instance.upper)
        self.instance, self.sign = instance, -1 if instance.maximize else 1
        self.constant, self.linear, self.pairs, self.rest = instance.split()
        if self.pairs.nnz > DENSE_SHARE * instance.n**2:
            self.pairs = self.pairs.toarray()

    def _evaluate(self, X: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        x = X.astype(float).T
        rows = self.linear @ x + self.constant[:, None]
        rows[0] += (x * (self.pairs @ x)).sum(axis=0)
        literals = np.vstack([x, 1 - x[::-1]]) if self.rest else x
        for row, coefficient, factors in self.rest:
            np.add.at(rows, row, coefficient[:, None] * literals[factors].prod(axis=1))
        body = rows[1:].T
        excess = np.maximum(self.instance.row_lower - body, body - self.instance.row_upper)
        out["F"] = self.sign * rows[0]
        out["G"] = np.where(excess > TOLERANCE, excess, 0).sum(axis=1)


class _DropAtRandom(Repair):
    """For knapsacks of any number of budgets: take items out until the rest fit."""

    def __init__(self, weights: np.ndarray, room: np.ndarray, seed: int) -> None:
        super().__init__()
        self._weights, self._room, self._random = weights, room, np.random.default_rng(seed)

    def _do(self, problem: Any, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        for at in np.flatnonzero((X @ self._weights > self._room).any(axis=1)):
            items = self._random.permutation(np.flatnonzero(X[at]))
            X[at, items[(self._weights[items].cumsum(axis=0) > self._room).any(axis=1)]] = False
        return X


def solve(instance: Instance, race: Race) -> str:
    problem = _Population(instance)
    # Looking for duplicates would take most of the time on large problems.
    algorithm = GA(eliminate_duplicates=False, **_operators(problem, race.seed))
    algorithm.setup(problem, termination=NoTermination(), seed=race.seed)
    best = np.inf
    race.start()
    while race.elapsed < race.time_limit:
        algorithm.next()
        leader = algorithm.opt[0]
        if leader.CV[0] <= 0 and leader.F[0] < best:
            best = leader.F[0]
            if race.offer(leader.X.astype(float), problem.sign * best):
                return "target"
    return "time_limit"


def _operators(problem: _Population, seed: int) -> dict[str, Any]:
    instance = problem.instance
    if not ((instance.lower == 0).all() and (instance.upper == 1).all()):
        options = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        return {
            "sampling": IntegerRandomSampling(),
            "crossover": SBX(**options),
            "mutation": PM(**options),
        }
    operators = {
        "sampling": BinaryRandomSampling(),
        "crossover": TwoPointCrossover(),
        "mutation": BitflipMutation(),
    }
    weights = problem.linear[1:]
    if not problem.rest and np.isinf(instance.row_lower).all() and (weights.data >= 0).all():
        room = instance.row_upper - problem.constant[1:]
        operators["repair"] = _DropAtRandom(weights.toarray().T, room, seed)
    return operators
