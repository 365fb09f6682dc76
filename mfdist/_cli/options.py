"""Options that several commands share."""

from collections.abc import Callable
from typing import Any

import click


class ExactNumber(click.ParamType):
    """A number that stays exact if it is whole."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from mfdist._tables.cells import plain_number

        number = plain_number(str(value).strip())
        if number is None:
            advice = "write decimals with a point and no thousands separator, one number an option"
            self.fail(f"{value!r} is not a number" + (f": {advice}" if "," in value else ""))
        return number


_PROBLEM_OPTIONS = [
    click.option("--index", type=int, help="Only this instance of the file, counted from 0."),
    click.option("--format", metavar="NAME", help="The format, if its content does not tell."),
    click.option(
        "--capacity", type=ExactNumber(), multiple=True,
        help="The budget. Repeat it for each --weight, or for a curve of value against budget.",
    ),
    click.option("--pairs", metavar="FILE", help="A table of pairs: two item names and a profit."),
    click.option("--name", metavar="COLUMN", help="The column of item names.  [default: name]"),
    click.option("--profit", metavar="COLUMN", help="The column of profits.  [default: profit]"),
    click.option(
        "--weight", "weights", metavar="COLUMN", multiple=True,
        help="The column of weights. Repeat it for several budgets.  [default: weight]",
    ),
    click.option(
        "--pair-columns", nargs=3, metavar="ITEM ITEM PROFIT", help="The columns of --pairs."
    ),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet of items."),
    click.option("--pairs-sheet", metavar="NAME", help="The workbook's sheet of pairs."),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="A table's decimal mark, if in doubt."
    ),
]  # fmt: skip


def problem_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options that say how to read FILE: the arguments of `ProblemFile`."""
    for option in reversed(_PROBLEM_OPTIONS):
        command = option(command)
    return command
