"""What the benchmarks share: published values, and tables in Markdown."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple


class Known(NamedTuple):
    path: Path
    index: int
    maximize: bool
    value: float | None


def best_known(data: Path, folder: str) -> list[Known]:
    """The rows of `best_known.csv` for the instances under `folder`."""
    with (data / "best_known.csv").open(newline="") as file:
        return [
            Known(
                data / row["file"],
                int(row["index"]),
                row["sense"] == "max",
                float(row["best_known"]) if row["best_known"] else None,
            )
            for row in csv.DictReader(file)
            if row["file"].startswith(f"{folder}/")
        ]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for cells in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print()
