"""What the commands share: their options, one sweep with its report, and the cells of tables."""

import argparse
import math
import os
import platform
import statistics
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import mfdist
from experiments.peers import as_instance, sweep_setting
from mfdist._log import read_results
from mfdist._report.page import page
from mfdist._report.runs import Run, grouped, read_runs
from mfdist._sweep.spec import read_spec

PAPER, DEFAULT = 'method="paper"', "mfdist"
PLOT_INCHES, PLOT_DPI = (6.6, 4.0), 130


def options(name: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--size", choices=["tiny", "quick", "full"], default="quick")
    parser.add_argument("--out", type=Path, default=Path("runs/paper"), help="holds the logs")
    parser.add_argument("--workers", type=int, default=1, help="runs at a time, one core each")
    parser.set_defaults(name=name)
    return parser


def settings(*peers: str) -> list[dict[str, Any]]:
    ours = [{"name": DEFAULT}, {"name": PAPER, "method": "paper"}]
    return ours + [sweep_setting(peer) for peer in peers]


class Study:
    """A finished sweep. Its folder holds the log, which resumes it, and the report's page."""

    def __init__(self, spec: dict[str, Any], arguments: argparse.Namespace) -> None:
        self._spec, self.folder = spec, arguments.out / f"{arguments.name}-{arguments.size}"
        summary = mfdist.sweep(spec, self.folder, workers=arguments.workers, progress=True)
        if summary.interrupted or summary.failed:
            raise SystemExit(f"{summary}; see mfdist report {self.folder}")
        self.runs = read_runs(self.folder)
        (self.folder / "report.html").write_text(page(self.folder, self.runs), encoding="utf-8")
        limit = f"{spec['time_limit']:g} s a run; " if "time_limit" in spec else ""
        print(
            f"{arguments.size} setting: {limit}seeds {', '.join(map(str, spec['seeds']))}; "
            f"{arguments.workers} at a time on {os.cpu_count()} cores of {_processor()}.\n"
        )

    def column(self, name: str) -> dict[str, Any]:
        """A column of the log's results, by the runs' ids."""
        rows = read_results(self.folder, ["run_id", name]).to_pylist()
        return {row["run_id"]: row[name] for row in rows}

    def instances(self) -> Iterator[tuple[Any, list[Run]]]:
        """Each problem, made anew, with its runs."""
        runs = grouped(self.runs, lambda run: run.identity[:2])
        for origin in read_spec(self._spec, self.folder).origins():
            count, material = origin.open()
            for index in range(count):
                made = material(index)
                yield made() if callable(made) else made, runs[origin.digest, index]

    def verify(self) -> None:
        """Judges every logged answer, mfdist's too, with the peers' evaluator."""
        points = self.column("x")
        for problem, runs in self.instances():
            instance = as_instance(problem)
            for run in filter(lambda run: run.feasible, runs):
                objective, feasible = instance.evaluate(points[run.run_id])
                if not (feasible and math.isclose(objective, run.objective, rel_tol=1e-14)):
                    raise SystemExit(
                        f"{run.setting} on {run.instance}: the answer is not as logged"
                    )

    def save(self, axes: Any, path: Path | None) -> None:
        axes.figure.set_size_inches(PLOT_INCHES)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        axes.figure.savefig(path or self.folder / "plot.png", dpi=PLOT_DPI, bbox_inches="tight")


def of(runs: Iterable[Run], setting: str) -> list[Run]:
    return [run for run in runs if run.setting == setting]


def found_something(run: Run) -> bool:
    """The empty knapsack, which every solver has for nothing, does not count."""
    return run.feasible and run.objective > 0


def mean_and_deviation(values: Iterable[float], digits: int = 2) -> str:
    sample = list(values)
    if not sample:
        return "-"
    mean = f"{statistics.fmean(sample):.{digits}f}"
    return f"{mean} ± {statistics.stdev(sample):.{digits}f}" if len(sample) > 1 else mean


def _processor() -> str:
    description = Path("/proc/cpuinfo")
    for line in description.read_text().splitlines() if description.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
