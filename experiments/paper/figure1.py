"""Figure 1: the relative standard deviation over seeds against n, at two time limits."""

from pathlib import Path
from statistics import fmean

from experiments.common import print_table
from experiments.paper import study
from experiments.paper.study import DEFAULT, PAPER, Study, mean_and_deviation, of
from mfdist._report import plots
from mfdist._report.runs import Run, grouped
from mfdist._report.summary import percent, spread

# The values of n, the instances of each, the seeds, and the seconds of a shorter run.
SIZES = {
    "tiny": ([20, 40], 1, 2, 0.02),
    "quick": ([500, 2000, 5000, 10_000, 20_000], 1, 4, 1.0),
    "full": ([500, 1000, 2000, 5000, 10_000, 20_000], 10, 10, 100.0),
}
METHODS = {DEFAULT: "default", PAPER: "paper"}


def main(arguments: list[str] | None = None) -> None:
    parser = study.options("figure1", __doc__)
    parser.add_argument("--plot", type=Path, help="by default plot.png beside the log")
    chosen = parser.parse_args(arguments)
    sizes, count, seeds, seconds = SIZES[chosen.size]
    labels = {name: [f"{name}, {times * seconds:g} s" for times in (1, 2)] for name in METHODS}
    spec = {
        "generate": [{"family": "qkp", "n": sizes, "seed": list(range(count))}],
        "seeds": range(seeds),
        "settings": [
            {"name": label, "method": METHODS[name], "time_limit": times * seconds}
            for name in METHODS
            for times, label in enumerate(labels[name], 1)
        ],
    }
    done = Study(spec, chosen)
    by_size = grouped(done.runs, lambda run: run.n)
    print_table(
        [
            "n", "method", f"deviation % at {seconds:g} s", f"at {2 * seconds:g} s",
            "mean value, longer ÷ shorter (printed: 1.13)",
        ],
        (_row(by_size[n], name, *labels[name]) for n in sizes for name in (PAPER, DEFAULT)),
    )  # fmt: skip
    done.save(_plot(done.runs, labels), chosen.plot)


def _row(runs: list[Run], name: str, shorter: str, longer: str) -> list[object]:
    gains = (
        _mean(of(same, longer)) / _mean(of(same, shorter))
        for same in grouped(runs, lambda run: run.identity).values()
        if _mean(of(same, shorter))
    )
    deviations = [percent(spread(of(runs, label))) for label in (shorter, longer)]
    return [runs[0].n, name, *deviations, mean_and_deviation(gains, 4)]


def _mean(runs: list[Run]) -> float:
    return fmean(run.objective for run in runs)


def _plot(runs: list[Run], labels: dict[str, list[str]]) -> object:
    colours = {
        label: colour
        for pair, colour in zip(labels.values(), plots.COLOURS, strict=False)
        for label in pair
    }
    axes = plots.against_n(runs, colours, "relative standard deviation (%)", spread, percent=True)
    for line in axes.lines:
        if line.get_label() in [longer for _, longer in labels.values()]:
            line.set(linestyle="--", marker="x", markersize=7)
    return axes


if __name__ == "__main__":
    main()
