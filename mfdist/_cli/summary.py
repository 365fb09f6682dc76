"""Answers as text for people."""

from collections.abc import Mapping, Sequence

import numpy as np

from mfdist._cli.problem_file import Budget, Task
from mfdist._cli.terminal import printable
from mfdist._problems.base import Number
from mfdist._run.result import Result
from mfdist._tables.solutions import variable_names

LISTED_VARIABLES = 50  # a table's items are all listed
LABEL_WIDTH = 11


def answer_text(task: Task, result: Result) -> str:
    lines = repr(result).split("\n")
    lines.insert(0 if result.feasible else 1, labelled("instance", task.problem.name))
    budgets = task.budgets(result.x)
    for budget, worth in zip(budgets, _worths(budgets, result), strict=True):
        remark = f"; one more unit is worth about {worth}" if worth else ""
        lines.append(budget_line(budget) + remark)
    lines += _chosen_lines(task, result)
    return "\n".join(map(printable, lines))


def curve_text(tasks: Sequence[Task], results: Sequence[Result]) -> str:
    rows = [["capacity", "used", "objective", "gap", "chosen", "worth of a unit"]]
    for task, result in zip(tasks, results, strict=False):
        budgets = task.budgets(result.x)
        rows.append([
            ", ".join(number(budget.capacity) for budget in budgets),
            ", ".join(number(budget.used) for budget in budgets),
            number(result.objective) if result.feasible else "infeasible",
            "-" if result.gap is None else f"{100 * result.gap:.3g} %",
            str(np.count_nonzero(result.x)),
            ", ".join(worth or "-" for worth in _worths(budgets, result)),
        ])  # fmt: skip
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def budget_line(budget: Budget) -> str:
    return labelled("budget", f"{budget.name}: {number(budget.used)} of {number(budget.capacity)}")


def violation_lines(violations: Mapping[str, Number]) -> list[str]:
    listed = list(violations.items())[:LISTED_VARIABLES]
    lines = [labelled("breaks", f"{name}, by {number(amount)}") for name, amount in listed]
    if others := len(violations) - len(listed):
        lines.append(labelled("", f"and {others} more"))
    return lines


def labelled(label: str, text: str) -> str:
    return label.ljust(LABEL_WIDTH) + text


def number(value: Number) -> str:
    return str(value) if isinstance(value, int) else f"{value:.12g}"


def _worths(budgets: Sequence[Budget], result: Result) -> list[str]:
    is_unpriced = not result.restarts and not result.x.any()  # nothing fits, so no search ran
    if is_unpriced or not result.feasible or len(result.multipliers) != len(budgets):
        return [""] * len(budgets)
    return [number(float(f"{mu:.3g}")) if np.isfinite(mu) else "" for mu in result.multipliers]


def _chosen_lines(task: Task, result: Result) -> list[str]:
    names, x = variable_names(task.problem), result.x
    chosen = np.flatnonzero(x).tolist()
    if task.items is not None:
        return [labelled("" if at else "items", names[item]) for at, item in enumerate(chosen)]
    words = [
        names[at] if x[at] == 1 else f"{names[at]}={x[at]}" for at in chosen[:LISTED_VARIABLES]
    ]
    if len(chosen) > len(words):
        words.append("... (--output and --json have them all)")
    return [labelled("nonzero", " ".join(words))] if words else []
