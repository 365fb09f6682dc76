"""SCIP's branch and bound, at its default settings."""

import math
from typing import Any

import pyscipopt

from experiments.peers.child import Race
from experiments.peers.instance import Instance
from experiments.peers.linearise import shares

_STATUS = {"timelimit": "time_limit", "userinterrupt": "target", "memlimit": "out of memory"}


def solve(instance: Instance, race: Race) -> str:
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": race.time_limit, "randomization/randomseedshift": race.seed})
    kind = "B" if instance.is_binary else "I"
    bounds = zip(instance.lower.tolist(), instance.upper.tolist(), strict=True)
    x = [model.addVar(vtype=kind, lb=low, ub=high) for low, high in bounds]
    objective = (_knapsack if instance.is_knapsack else _general)(model, instance, x)
    model.setObjective(objective, "maximize" if instance.maximize else "minimize")

    def on_best(model: Any, event: Any) -> None:
        best = model.getBestSol()
        if race.offer([best[variable] for variable in x], model.getSolObjVal(best)):
            model.interruptSolve()

    model.attachEventHandlerCallback(on_best, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])
    race.start()
    model.optimize()
    if model.getNSols():
        race.offer([model.getVal(variable) for variable in x], model.getObjVal())
    return _STATUS.get(model.getStatus(), model.getStatus())


def _knapsack(model: Any, instance: Instance, x: list) -> Any:
    _, linear, pairs, _ = instance.split()
    profits, weights = linear.toarray()
    capacity = instance.row_upper[0]
    model.addCons(pyscipopt.quicksum(map(math.prod, zip(weights, x, strict=True))) <= capacity)
    gains = [*map(math.prod, zip(profits, x, strict=True))]
    for item, partners, values, least, most in shares(pairs, weights, capacity):
        gains.append(gain := model.addVar(lb=least, ub=most))
        model.addCons(gain <= most * x[item])
        row = model.addCons(gain - least * x[item] <= -least)
        for partner, value in zip(partners, values, strict=True):
            model.addConsCoeff(row, x[partner], -value)
    return pyscipopt.quicksum(gains)


def _general(model: Any, instance: Instance, x: list) -> Any:
    """Products are given as they are, for SCIP to reformulate as it sees fit."""
    literals = [*x, *(1 - variable for variable in reversed(x))]
    terms: list[list] = [[] for _ in range(len(instance.row_lower) + 1)]
    for row, value, factors in instance.terms():
        terms[row].append(math.prod((literals[factor] for factor in factors), start=value))
    objective, *rows = map(pyscipopt.quicksum, terms)
    for row, low, high in zip(rows, instance.row_lower, instance.row_upper, strict=True):
        limits = [float(limit) if math.isfinite(limit) else None for limit in (low, high)]
        if limits != [None, None]:
            model.addCons(pyscipopt.ExprCons(row, *limits))
    if objective.degree() <= 1:
        return objective
    level = model.addVar(lb=None)
    model.addCons(level <= objective if instance.maximize else level >= objective)
    return level
