"""Table 3: Pisinger's dense QKP against branch and bound, at the same time limit."""

from collections import Counter

from experiments.common import print_table
from experiments.paper import study
from experiments.paper.study import DEFAULT, PAPER, Study, mean_and_deviation, of
from mfdist._report.runs import Run, grouped

# The values of n, the instances of each, the seeds, and the seconds of a run.
SIZES = {
    "tiny": ([20], 1, 1, 0.2),
    "quick": ([500, 1000, 2000, 5000], 2, 1, 5.0),
    "full": ([500, 1000, 2000, 5000], 10, 10, 100.0),
}
EXACT_PEERS = ("SCIP", "CP-SAT")
PRINTED = {500: "99.5", 1000: "100.0", 2000: "101.2", 5000: "∞"}


def main(arguments: list[str] | None = None) -> None:
    chosen = study.options("table3", __doc__).parse_args(arguments)
    sizes, count, seeds, seconds = SIZES[chosen.size]
    spec = {
        "generate": [{"family": "qkp", "n": sizes, "seed": list(range(count))}],
        "seeds": range(seeds),
        "time_limit": seconds,
        "settings": study.settings(*EXACT_PEERS),
    }
    done = Study(spec, chosen)
    done.verify()
    by_size = grouped(done.runs, lambda run: run.n)
    print_table(
        [
            "n", "peer", f"{PAPER} ÷ peer, %", "printed (÷ CPLEX)", f"{DEFAULT} ÷ peer, %",
            "peer has no solution",
        ],
        (_row(by_size[n], peer) for n in sizes for peer in EXACT_PEERS),
    )  # fmt: skip


def _row(runs: list[Run], peer: str) -> list[object]:
    """As in the paper, the ratios leave out the cases in which the peer has no solution."""
    theirs = of(runs, peer)
    values = {
        (run.identity, run.seed): run.objective for run in theirs if study.found_something(run)
    }

    def ratio(setting: str) -> str:
        return mean_and_deviation(
            100 * run.objective / values[run.identity, run.seed]
            for run in of(runs, setting)
            if (run.identity, run.seed) in values
        )

    causes = Counter(run.status for run in theirs if not study.found_something(run))
    missing = f"{causes.total()}/{len(theirs)}" + (f" ({', '.join(causes)})" if causes else "")
    return [runs[0].n, peer, ratio(PAPER), PRINTED.get(runs[0].n, "-"), ratio(DEFAULT), missing]


if __name__ == "__main__":
    main()
