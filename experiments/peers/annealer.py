"""dwave-samplers' simulated annealing on a QUBO, with its penalty tuned before its clock starts."""

import itertools
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from scipy import sparse

from experiments.peers.child import Race
from experiments.peers.instance import Instance, NotApplicable

# As multiples of the penalty at which one item too many costs what an item earns.
PENALTIES = (0.1, 1, 0.01, 10, 100, 1000)
AIMS = 4  # tries of each penalty without slack, each aimed by where the last one landed
COLDEST = 1e-3  # as a share of what an item earns
TRIAL_SWEEPS = 100
READS = 4
ROUNDS = 12  # anneals grow until this many rounds of them would fill the time


class _Qubo(NamedTuple):
    model: Any
    beta_range: tuple[float, float]
    n: int  # the variables after these are slack

    def sample(self, sweeps: int, seed: int) -> np.ndarray:
        found = SimulatedAnnealingSampler().sample(
            self.model, self.beta_range, READS, sweeps, seed=seed % 2**31
        )
        return found.record.sample[:, np.argsort(list(found.variables))[: self.n]]


class _Penalised:
    """Makes QUBOs that add the squared misses of the constraints to the objective."""

    def __init__(self, instance: Instance) -> None:
        constant, linear, pairs, rest = instance.split()
        if rest or not ((instance.lower == 0).all() and (instance.upper == 1).all()):
            raise NotApplicable("it takes a binary quadratic objective and linear constraints")
        objective = (pairs + sparse.diags_array(linear[[0]].toarray()[0])).tocsr()
        self._objective = -objective if instance.maximize else objective
        self._gain = abs(objective).sum() / instance.n or 1.0
        self._rows = rows = linear[1:]
        self._item = np.maximum(abs(rows).sum(axis=1), 1e-9) / np.maximum(np.diff(rows.indptr), 1)
        self._low = np.maximum(instance.row_lower - constant[1:], rows.minimum(0).sum(axis=1))
        self._high = np.minimum(instance.row_upper - constant[1:], rows.maximum(0).sum(axis=1))
        self._capped = np.isfinite(instance.row_upper)

    def trials(self, penalty: float, seed: int) -> Iterator[tuple[_Qubo, np.ndarray]]:
        """QUBOs with this penalty, each with a few short anneals."""
        # Slack bits anneal badly. An equality just inside each limit often does far better.
        inside = np.where(self._capped, self._high - self._item / 2, self._low + self._item / 2)
        aim = wanted = inside.clip(self._low, self._high)
        unequal = self._low < self._high
        for _ in range(AIMS if unequal.any() else 0):
            qubo = self._qubo(self._rows, aim, penalty)
            yield qubo, (samples := qubo.sample(TRIAL_SWEEPS, seed))
            aim = aim + unequal * (wanted - self._rows @ samples.mean(axis=0))
        qubo = self._qubo(sparse.hstack([self._rows, self._slack()], "csr"), self._high, penalty)
        yield qubo, qubo.sample(TRIAL_SWEEPS, seed)

    def _qubo(self, matrix: Any, aim: np.ndarray, penalty: float) -> _Qubo:
        weighted = (sparse.diags_array(penalty * self._gain / self._item**2) @ matrix).T
        square = self._objective.copy()
        square.resize(matrix.shape[1], matrix.shape[1])
        square = square + weighted @ matrix
        pairs = sparse.triu(square + square.T, 1, "coo")
        fields = square.diagonal() - 2 * weighted @ aim
        model = dimod.BQM.from_numpy_vectors(fields, (*pairs.coords, pairs.data), 0, "BINARY")
        temperatures = self._gain * max(penalty, 1), self._gain * COLDEST
        return _Qubo(model, (1 / temperatures[0], 1 / temperatures[1]), self._rows.shape[1])

    def _slack(self) -> Any:
        """The textbook way: each inequality is filled up by a binary number."""
        bits = []
        for row, span in enumerate(np.maximum(self._high - self._low, 0).astype(int).tolist()):
            powers = [1 << bit for bit in range(span.bit_length() - 1)]
            bits += [(row, value) for value in [*powers, span - sum(powers)] if value]
        row, value = np.array(bits, np.int64).reshape(-1, 2).T
        return sparse.csr_array((value, (row, np.arange(len(bits)))), (len(self._low), len(bits)))


def solve(instance: Instance, race: Race) -> str:
    qubo, best, sweeps = _tuned(instance, race), None, TRIAL_SWEEPS
    race.start()
    for seed in itertools.count(race.seed * 10_000 + 1):
        began = race.elapsed
        if began >= race.time_limit:
            break
        for x, value in _feasible(instance, qubo.sample(sweeps, seed)):
            if best is None or instance.beats(value, best):
                best = value
                if race.offer(x, value):
                    return "target"
        if race.elapsed - began < race.time_limit / ROUNDS:
            sweeps *= 2
    return "time_limit"


def _tuned(instance: Instance, race: Race) -> _Qubo:
    """The QUBO with the best feasible sample, in trials that go on for about the time limit."""
    deadline, penalised = time.perf_counter() + race.time_limit, _Penalised(instance)
    chosen, best = None, None
    for penalty in PENALTIES:
        for qubo, samples in penalised.trials(penalty, race.seed):
            for _, value in _feasible(instance, samples):
                if best is None or instance.beats(value, best):
                    chosen, best = qubo, value
        if chosen and time.perf_counter() > deadline:
            break
    return chosen or qubo


def _feasible(instance: Instance, samples: np.ndarray) -> list:
    judged = [(x, *instance.evaluate(x)) for x in samples]
    return [(x, value) for x, value, feasible in judged if feasible]
