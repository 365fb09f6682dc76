"""Table 1: strongly correlated KP against exact optima and a genetic algorithm; and the final μ."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from experiments.common import print_table
from experiments.paper import study
from experiments.paper.study import DEFAULT, PAPER, Study, mean_and_deviation, of
from mfdist._report.runs import Run, grouped
from mfdist._report.summary import median_time_to_best, significant

# The values of n, the instances of each, the seeds, and the seconds of a run.
SIZES = {
    "tiny": ([20], 1, 1, 0.1),
    "quick": ([100, 1000, 10_000], 10, 2, 1.0),
    "full": ([100, 1000, 10_000], 10, 10, 100.0),
}
PRINTED = {
    PAPER: {100: "92.35 ± 5.68", 1000: "94.32 ± 2.23", 10_000: "96.51 ± 0.62"},
    "GA": {100: "95.44 ± 0.66", 1000: "91.34 ± 3.35", 10_000: "90.43 ± 3.43"},
}


def main(arguments: list[str] | None = None) -> None:
    chosen = study.options("table1", __doc__).parse_args(arguments)
    sizes, count, seeds, seconds = SIZES[chosen.size]
    families = [
        {"family": "kp", "n": sizes, "capacity": at / (count + 1), "seed": at}
        for at in range(1, count + 1)
    ]
    spec = {"generate": families, "seeds": range(seeds), "time_limit": seconds}
    done = Study(spec | {"settings": study.settings("GA")}, chosen)
    done.verify()
    multipliers, ratios = done.column("multipliers"), defaultdict(list)
    for problem, runs in done.instances():
        optimum = exact_optimum(problem, [run.objective for run in runs if run.feasible])
        start = problem.profits.mean() / problem.weights.mean()
        ratios[problem.n, "formula"].append(finite_size_mu(problem) / start)
        for run in runs:
            run.reference = optimum
            ratios[problem.n, run.setting] += [mu / start for mu in multipliers[run.run_id] or []]
    by_size = grouped(done.runs, lambda run: run.n)
    print_table(
        ["n", "method", "% of the optimum", "printed", "optimal", "median s to best"],
        (_row(of(by_size[n], name)) for n in sizes for name in (PAPER, DEFAULT, "GA")),
    )
    columns = (PAPER, DEFAULT, "formula")
    print_table(
        ["n", *(f"μ ÷ (q̄/w̄), {name}" for name in columns), "printed"],
        (
            [n, *(mean_and_deviation(ratios[n, name], 4) for name in columns), "1 ± 0.003"]
            for n in sizes
        ),
    )


def exact_optimum(problem: Any, reached: list[int]) -> int:
    """By dynamic programming, unless a verified answer already meets a simple bound."""
    profits, weights, capacity = problem.profits, problem.weights, problem.capacity
    most_items = np.count_nonzero(np.sort(weights).cumsum() <= capacity)
    bound = capacity + most_items * max(int((profits - weights).max()), 0)
    if bound in reached:
        return int(bound)
    best = np.zeros(capacity + 1, np.int64)
    for profit, weight in zip(profits, weights, strict=True):
        if weight <= capacity:
            best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    return int(best[-1])


def finite_size_mu(problem: Any) -> float:
    """The paper's formula, with α = 1, at which its correction is largest."""
    unused = problem.weights.sum() - problem.capacity
    correction = math.log(problem.capacity / unused) / problem.n
    return problem.profits.mean() / problem.weights.mean() - correction


def _row(runs: list[Run]) -> list[object]:
    n, setting = runs[0].n, runs[0].setting
    return [
        n,
        setting,
        mean_and_deviation(100 * (run.objective or 0) / run.reference for run in runs),
        PRINTED.get(setting, {}).get(n, "-"),
        f"{sum(run.hit for run in runs)}/{len(runs)}",
        significant(median_time_to_best(runs)),
    ]


if __name__ == "__main__":
    main()
