"""dwave-samplers' simulated annealing on a QUBO, with its penalty tuned before its clock starts."""

import itertools
import time
from typing import Any, NamedTuple

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from scipy import sparse

from experiments.peers.child import Race
from experiments.peers.instance import Instance, NotApplicable

# As multiples of the penalty at which one item too many costs what an item earns.
PENALTIES = (1, 0.1, 10, 0.01, 100, 1000)
FIRST_SWEEPS = 30
READS = 4
ROUNDS = 8  # anneals grow until this many rounds of them fill the time


class _Encoding(NamedTuple):
    """The constraints as `matrix @ [x, slack bits] == aim`."""

    matrix: Any
    aim: np.ndarray


def solve(instance: Instance, race: Race) -> str:
    constant, linear, pairs, rest = instance.split()
    if rest or not ((instance.lower == 0).all() and (instance.upper == 1).all()):
        raise NotApplicable("only binary variables, a quadratic objective and linear constraints")
    objective = (pairs + sparse.diags_array(linear[[0]].toarray()[0])).tocsr()
    objective *= -1 if instance.maximize else 1
    limits = instance.row_lower - constant[1:], instance.row_upper - constant[1:]
    encodings = [_without_slack(linear[1:], *limits), _with_slack(linear[1:], *limits)]
    model = _tuned(instance, objective, encodings, race)
    best, sweeps = None, FIRST_SWEEPS
    race.start()
    for attempt in itertools.count():
        began = race.elapsed
        if began >= race.time_limit:
            break
        for x, value in _feasible_samples(instance, model, sweeps, race.seed * 10_000 + attempt):
            if best is None or instance.beats(value, best):
                best = value
                if race.offer(x, value):
                    return "target"
        if race.elapsed - began < race.time_limit / ROUNDS:
            sweeps *= 2
    return "time_limit"


def _tuned(instance: Instance, objective: Any, encodings: list[_Encoding], race: Race) -> Any:
    """The model with the best feasible sample in short trials, which go on for the time limit."""
    deadline = time.perf_counter() + race.time_limit
    chosen, best = None, None
    for penalty, encoding in itertools.product(PENALTIES, encodings):
        model = _qubo(objective, encoding, penalty)
        for _, value in _feasible_samples(instance, model, 10 * FIRST_SWEEPS, race.seed):
            if best is None or instance.beats(value, best):
                chosen, best = model, value
        if best is not None and time.perf_counter() > deadline:
            break
    return model if chosen is None else chosen


def _feasible_samples(instance: Instance, model: Any, sweeps: int, seed: int) -> list:
    found = SimulatedAnnealingSampler().sample(
        model, num_reads=READS, num_sweeps=sweeps, seed=seed % 2**31
    )
    columns = np.argsort(list(found.variables))[: instance.n]
    judged = [(x, *instance.evaluate(x)) for x in found.record.sample[:, columns]]
    return [(x, value) for x, value, feasible in judged if feasible]


def _qubo(objective: Any, encoding: _Encoding, penalty: float) -> Any:
    n, (matrix, aim) = objective.shape[0], encoding
    own = abs(matrix[:, :n])
    typical = own.sum(axis=1) / np.maximum((own != 0).sum(axis=1), 1)
    weight = penalty * (abs(objective).sum() / n or 1) / np.where(typical > 0, typical, 1) ** 2
    weighted = (sparse.diags_array(weight) @ matrix).T
    square = objective.copy()
    square.resize(matrix.shape[1], matrix.shape[1])
    square = square + weighted @ matrix
    pairs = sparse.triu(square + square.T, 1, "coo")
    fields = square.diagonal() - 2 * weighted @ aim
    return dimod.BQM.from_numpy_vectors(fields, (pairs.row, pairs.col, pairs.data), 0, "BINARY")


def _with_slack(rows: Any, low: np.ndarray, high: np.ndarray) -> _Encoding:
    """The textbook way: each inequality is filled up by a binary number."""
    low = np.maximum(low, rows.minimum(0).sum(axis=1))
    high = np.minimum(high, rows.maximum(0).sum(axis=1))
    bits = []
    for row, span in enumerate(np.maximum(high - low, 0).astype(int).tolist()):
        powers = [1 << bit for bit in range(span.bit_length() - 1)]
        bits += [(row, value) for value in [*powers, span - sum(powers)] if value]
    row, value = np.array(bits, np.int64).reshape(-1, 2).T
    slack = sparse.csr_array((value, (row, np.arange(len(bits)))), (len(low), len(bits)))
    return _Encoding(sparse.hstack([rows, slack], "csr"), high)


def _without_slack(rows: Any, low: np.ndarray, high: np.ndarray) -> _Encoding:
    """Often better for knapsacks: aim half an item inside each limit."""
    margin = abs(rows).sum(axis=1) / np.maximum((rows != 0).sum(axis=1), 1) / 2
    aim = np.where(np.isfinite(high), high - margin, low + margin)
    return _Encoding(rows, np.where(low == high, high, np.nan_to_num(aim, neginf=0)))
