"""Quadratic knapsacks: Billionnet and Soutif's triangle, and edge lists. A pair counts once."""

from typing import Any

import numpy as np

from mfdist._formats.kp import ITEM_COUNT
from mfdist._formats.limits import MAX_DENSE_ITEMS, MAX_INSTANCES, MAX_TERMS, MAX_VARIABLES
from mfdist._formats.pairs import RepeatedPair, upper_triangle
from mfdist._formats.scanner import Scanner
from mfdist._formats.text import Source
from mfdist._formats.words import joined
from mfdist._problems.base import Array, Number, Problem
from mfdist._problems.build import quadratic_knapsack
from mfdist._problems.knapsack import Knapsack

PAIR = "item, item and profit"


def read_billionnet_soutif(source: Source) -> Problem:
    scanner = Scanner(source)
    if not scanner.at_number():
        scanner.skip_line()  # the name
    n = scanner.count(ITEM_COUNT, MAX_DENSE_ITEMS, least=1)
    matrix = _triangle(scanner, n)
    capacity, weights = _budget(scanner, n)
    scanner.remark_on_open_end()
    scanner.skip_rest()
    return quadratic_knapsack(matrix, weights, capacity)


def _triangle(scanner: Scanner, n: int) -> Array:
    diagonal = scanner.row(n, f"the {n} item profits")
    rows = [
        scanner.row(n - item, f"the {n - item} pair profits of item {item}") for item in range(1, n)
    ]
    matrix = np.zeros((n, n), np.result_type(diagonal, *{row.dtype for row in rows}))
    np.fill_diagonal(matrix, diagonal)
    for item, row in enumerate(rows):
        matrix[item, item + 1 :] = row
    return matrix


def _budget(scanner: Scanner, n: int) -> tuple[Number, Array]:
    """Lines with 0, the capacity and the weights; in some files, after an objective value."""
    kind = scanner.row(1, "a line with 0, after the pair profits").item()
    kind_line = scanner.line
    capacity = scanner.row(1, "a line with the capacity").item()
    capacity_line = scanner.line
    weights = scanner.whole_line(f"the {n} weights", MAX_VARIABLES)
    if len(weights) > n:
        raise scanner.error(f"expected the {n} weights, but found {len(weights)} numbers")
    if len(weights) == 1 < n and capacity in (0, 1):
        kind, kind_line, capacity, weights = capacity, capacity_line, weights.item(), weights[:0]
    if kind != 0:
        message = f"expected 0, which marks the capacity as an upper limit, but found {kind}"
        raise scanner.source.error(message, kind_line)
    return capacity, joined([weights, scanner.row(n - len(weights), f"the {n} weights")])


def read_edge_list(source: Source) -> list[Problem]:
    scanner = Scanner(source)
    n, count = _edge_list_header(scanner)
    pairs = _pairs(scanner, n, count)
    weights = scanner.whole_line(f"the {n} weights", MAX_VARIABLES)
    if len(weights) != n:
        raise scanner.error(
            f"expected the {n} weights after {count} pairs, but found {len(weights)} numbers"
        )
    capacities = scanner.whole_line("a line of capacities", MAX_INSTANCES).tolist()
    scanner.end("the capacities")
    scanner.remark_on_open_end()
    matrix = _matrix(source, n, pairs)
    del pairs
    first = quadratic_knapsack(matrix, weights, capacities[0])
    if isinstance(first, Knapsack):
        return [first, *map(first._with_capacity, capacities[1:])]
    return [first, *(quadratic_knapsack(matrix, weights, limit) for limit in capacities[1:])]


def _edge_list_header(scanner: Scanner) -> tuple[int, int]:
    n = scanner.count(ITEM_COUNT, MAX_VARIABLES, least=1)
    count = scanner.count("the number of pairs", MAX_TERMS)
    if scanner.peek().lower() in ("int", "float"):
        scanner.skip_word()
    return n, count


def _pairs(scanner: Scanner, n: int, count: int) -> list[Array]:
    """The lower item, the higher item and the profit of each pair."""
    lows, highs = bytearray(), bytearray()  # these grow in place
    profits = []
    for table, lines in scanner.records(count, 3, PAIR):
        low, high = np.minimum(table[:, 0], table[:, 1]), np.maximum(table[:, 0], table[:, 1])
        wrong = (low < 0) | (high >= n)
        if not wrong.any():
            items = low.astype(np.int32), high.astype(np.int32)
            wrong = (items[0] != low) | (items[1] != high)
        if wrong.any():
            message = f"an item's number must be a whole number from 0 to {n - 1}"
            raise scanner.source.error(message, int(lines[np.argmax(wrong)]))
        lows += items[0].tobytes()
        highs += items[1].tobytes()
        profits.append(scanner.exact(table[:, 2]))
    return [np.frombuffer(lows, np.int32), np.frombuffer(highs, np.int32), joined(profits)]


def _matrix(source: Source, n: int, pairs: list[Array]) -> Any:
    try:
        return upper_triangle(n, *pairs)
    except RepeatedPair as repeat:
        earlier, later = (_line_of_pair(source, at) for at in (repeat.earlier, repeat.later))
        items = f"{pairs[0][repeat.later]} and {pairs[1][repeat.later]}"
        raise source.error(f"the pair of {items} is already on line {earlier}", later) from None


def _line_of_pair(source: Source, position: int) -> int:
    """Found by reading again, so that a good file's line numbers take no memory."""
    scanner = Scanner(source)
    _edge_list_header(scanner)
    for _ in scanner.records(position + 1, 3, PAIR):
        pass
    return scanner.line
