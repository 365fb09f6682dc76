"""OR-Tools' CP-SAT with one worker."""

import math
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from experiments.peers.child import Race
from experiments.peers.instance import Instance, NotApplicable
from experiments.peers.linearise import shares

MOST_DECIMALS = 9
_STATUS = {"OPTIMAL": "optimal", "INFEASIBLE": "infeasible", "MODEL_INVALID": "model refused"}


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, race: Race, n: int) -> None:
        super().__init__()
        self._race, self._n, self.reached = race, n, False

    def on_solution_callback(self) -> None:
        if self._race.offer(list(self.response_proto.solution)[: self._n], self.objective_value):
            self.reached = True
            self.stop_search()


def solve(instance: Instance, race: Race) -> str:
    model = cp_model.CpModel()
    bounds = zip(instance.lower.tolist(), instance.upper.tolist(), strict=True)
    x = [model.new_int_var(low, high, "") for low, high in bounds]
    objective = _knapsack(model, instance, x) if instance.is_knapsack else None
    if objective is None:
        objective = _general(model, instance, x)
    (model.maximize if instance.maximize else model.minimize)(objective)
    solver, reporter = cp_model.CpSolver(), _Reporter(race, instance.n)
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = race.time_limit
    solver.parameters.random_seed = race.seed
    race.start()
    status = solver.status_name(solver.solve(model, reporter))
    return "target" if reporter.reached else _STATUS.get(status, "time_limit")


def _knapsack(model: Any, instance: Instance, x: list) -> Any:
    _, linear, pairs, _ = instance.split()
    if (pairs.data % 1).any():
        return None
    profits, weights = linear.toarray()
    capacity = instance.row_upper[0]
    _add_row(model, x, weights, -math.inf, capacity)
    gains = []
    for item, partners, values, least, most in shares(pairs, weights, capacity):
        gains.append(gain := model.new_int_var(int(least), int(most), ""))
        earned = _sum([x[partner] for partner in partners], values)
        model.add(gain <= int(most) * x[item])
        model.add(gain <= earned - int(least) * (1 - x[item]))
    return _sum(x + gains, [*profits, *[1] * len(gains)])


def _general(model: Any, instance: Instance, x: list) -> Any:
    literals = [*x, *(1 - variable for variable in reversed(x))]
    sizes = np.maximum(np.maximum(-instance.lower, instance.upper), 1).tolist()
    products: dict[tuple[int, ...], Any] = {(): 1}
    binary = instance.is_binary

    def product(factors: tuple[int, ...]) -> Any:
        if len(factors) == 1:
            return literals[factors[0]]
        if factors not in products:
            size = math.prod(sizes[factor] if factor >= 0 else 1 for factor in factors)
            products[factors] = model.new_int_var(0 if binary else -size, size, "")
            model.add_multiplication_equality(products[factors], [literals[at] for at in factors])
        return products[factors]

    rows: list[tuple[list, list]] = [([], []) for _ in range(len(instance.row_lower) + 1)]
    for row, value, factors in instance.terms():
        rows[row][0].append(product(tuple(sorted(factors))))
        rows[row][1].append(value)
    for row, low, high in zip(rows[1:], instance.row_lower, instance.row_upper, strict=True):
        _add_row(model, *row, low, high)
    return _sum(*rows[0])


def _add_row(model: Any, variables: list, values: Any, low: float, high: float) -> None:
    """CP-SAT takes only whole constraints, so decimals are scaled up."""
    for decimals in range(MOST_DECIMALS + 1):
        scaled = np.asarray(values) * 10**decimals
        if np.allclose(scaled, np.rint(scaled), rtol=1e-13, atol=0):
            break
    else:
        raise NotApplicable(f"a constraint with more than {MOST_DECIMALS} decimals")
    low, high = (round(float(limit) * 10**decimals, 6) for limit in (low, high))
    model.add_linear_constraint(
        _sum(variables, np.rint(scaled)),
        math.ceil(low) if math.isfinite(low) else cp_model.INT_MIN,
        math.floor(high) if math.isfinite(high) else cp_model.INT_MAX,
    )


def _sum(variables: list, values: Any) -> Any:
    numbers = np.asarray(values, float)
    whole = not (numbers % 1).any()
    return cp_model.LinearExpr.weighted_sum(
        variables, numbers.astype(int if whole else float).tolist()
    )
