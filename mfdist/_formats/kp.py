"""Linear knapsacks: three layouts with one budget, and OR-Library's with several."""

import numpy as np

from mfdist._formats.limits import MAX_CONSTRAINTS, MAX_INSTANCES, MAX_TERMS, MAX_VARIABLES
from mfdist._formats.scanner import Scanner
from mfdist._formats.text import Source, quoted
from mfdist._problems.base import Problem
from mfdist._problems.build import knapsack

ITEM_COUNT = "the number of items"


def read_plain(source: Source) -> Problem:
    """`n c`, then `profit weight` for each item, and sometimes a solution."""
    scanner = Scanner(source)
    n = scanner.count(ITEM_COUNT, MAX_VARIABLES)
    capacity = scanner.row(1, "the capacity").item()
    profits, weights = scanner.columns(n, 2, "profit and weight")
    if scanner.next_line() is None:
        scanner.remark_on_open_end()
    else:
        solution = scanner.whole_line("a solution or the end of the file", MAX_VARIABLES)
        if len(solution) != n or not np.isin(solution, (0, 1)).all():
            raise scanner.error(f"expected a solution or the end of the file after {n} items")
        scanner.end("the solution")
    return knapsack(profits, weights, capacity)


def read_jooken(source: Source) -> Problem:
    """`n`, then `id profit weight` for each item, then the capacity."""
    scanner = Scanner(source)
    n = scanner.count(ITEM_COUNT, MAX_VARIABLES)
    _, profits, weights = scanner.columns(n, 3, "id, profit and weight")
    capacity = scanner.row(1, f"the capacity after {n} items").item()
    scanner.end("the capacity")
    scanner.remark_on_open_end()
    return knapsack(profits, weights, capacity)


def read_pisinger(source: Source) -> list[Problem]:
    scanner = Scanner(source, separators=b',;"')  # as a spreadsheet saves it, too
    problems = [_pisinger_instance(scanner)]
    while scanner.next_line() is not None:
        if len(problems) == MAX_INSTANCES:
            raise scanner.error(f"more than the limit of {MAX_INSTANCES:,} instances")
        problems.append(_pisinger_instance(scanner))
    return problems


def _pisinger_instance(scanner: Scanner) -> Problem:
    name, first_line = scanner.peek(), scanner.next_line()
    scanner.skip_line()
    _key(scanner, "n")
    n = scanner.count(ITEM_COUNT, MAX_VARIABLES)
    _key(scanner, "c")
    capacity = scanner.row(1, "the capacity").item()
    while scanner.peek().lower() in ("z", "time"):
        scanner.skip_line()
    _, profits, weights, _ = scanner.columns(n, 4, "index, profit, weight and x")
    if isinstance(capacity, float) or "f" in (profits.dtype.kind, weights.dtype.kind):
        message = f"{quoted(name)} has decimals or thousands separators, which this layout lacks"
        raise scanner.source.error(message, first_line)
    if scanner.at_number():
        raise scanner.source.error(f"more than the {n} items announced", scanner.next_line())
    if scanner.peek().startswith("-"):
        scanner.skip_line()
    problem = knapsack(profits, weights, capacity)
    problem.name = name
    return problem


def _key(scanner: Scanner, key: str) -> None:
    found = scanner.peek()
    scanner.skip_word()
    if not found:
        raise scanner.error(f"the file is cut off: expected '{key}' and a number")
    if found.lower() != key:
        raise scanner.error(f"expected '{key}' and a number, but found {quoted(found)}")


def read_mkp(source: Source) -> list[Problem]:
    """The number of instances, unless there is only one, and then the instances."""
    probe = Scanner(source)
    probe.take(3, "the size of the first instance")
    is_alone = probe.line == Scanner(source).next_line() and probe.at_line_end()
    scanner = Scanner(source)
    count = 1 if is_alone else scanner.count("the number of instances", MAX_INSTANCES, least=1)
    problems = [_mkp_instance(scanner, index) for index in range(count)]
    scanner.end(f"the last of {count} instances")
    scanner.remark_on_open_end()
    return problems


def _mkp_instance(scanner: Scanner, index: int) -> Problem:
    where = f"of instance {index}"
    n = scanner.count(f"{ITEM_COUNT} {where}", MAX_VARIABLES)
    most = min(MAX_CONSTRAINTS, MAX_TERMS // max(n, 1))
    m = scanner.count(f"the number of constraints {where}", most, least=1)
    scanner.number(f"the optimum {where}, or 0")
    profits = scanner.take(n, f"the {n} profits {where}")
    weights = scanner.take(m * n, f"the {m} × {n} weights {where}")
    capacities = scanner.take(m, f"the {m} capacities {where}")
    return knapsack(profits, weights.reshape(m, n), capacities)
