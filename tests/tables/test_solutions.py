import csv

import numpy as np
import pandas as pd
import pytest

import mfdist
from mfdist._formats.text import Source
from mfdist._tables.saved import read_saved
from mfdist._tables.solutions import write_solution

NAMES = ["=1+1", "'=quoted", "'plain", "-2", "@a", "007", 'a;=b,"c"', "two\nlines", "Zoë"]
X = [1, 0, 1, 1, 0, 1, 0, 0, 1]

# As the first release wrote them. Every later release must read these very bytes.
VERSION_1 = {
    "json": (
        '{"format_version": 1, "instance": "items", "index": 2, "capacity": [6], "used": [5], '
        '"objective": 17.5, "feasible": true, "status": "optimal", "bound": 17.5, "gap": 0.0, '
        '"restarts": 1, "time_to_best": 0.001, "elapsed": 0.002, "setup_time": 0.3, '
        '"log_error": null, "chosen": ["=a"], "violations": {}, "multipliers": [1.25], '
        '"x": [1, 0]}\n'
    ),
    "csv": (
        "name,x,capacity,instance,index,objective,feasible,bound,format_version\n"
        '"\'=a",1,"6","items",2,17.5,True,"",1\n"b",0,"6","items",2,17.5,True,"",1\n'
    ),
}
TWO_ITEMS = mfdist.knapsack([17.5, 1], [5, 5], 6, names=["=a", "b"])


def saved(text):
    return read_saved(Source("saved", text.encode()))


def result_at(problem, x):
    return mfdist.Result(
        x=np.array(x), objective=problem.evaluate(x).objective, feasible=True, violations={},
        status="converged", bound=float("inf"), multipliers=np.ones(1), marginals=np.array(x),
        restarts=1, time_to_best=0.0, elapsed=0.0, setup_time=0.0,
    )  # fmt: skip


@pytest.mark.parametrize("ending", ["json", "csv", "parquet"])
@pytest.mark.parametrize("names", [NAMES, None])
@pytest.mark.parametrize("profit", [0.1, 2**62 + 1])
def test_what_is_written_reads_back(ending, names, profit, tmp_path):
    problem = mfdist.knapsack([profit] * len(X), [1] * len(X), 9, names=names)
    result, path = result_at(problem, X), tmp_path / "new folder" / f"answer.{ending}"
    write_solution(path, problem, result, index=3)
    (solution,) = read_saved(Source(path))
    assert solution.point(problem).tolist() == X
    assert (solution.index, solution.objective) == (3, result.objective)
    assert list(path.parent.iterdir()) == [path]


def test_names_stay_text_in_csv_and_stay_as_typed_in_parquet(tmp_path):
    problem = mfdist.knapsack([1] * len(X), [1] * len(X), 9, names=NAMES)
    problem.name = "=file"
    for ending in ("csv", "parquet"):
        write_solution(tmp_path / f"a.{ending}", problem, result_at(problem, X))
    assert pd.read_parquet(tmp_path / "a.parquet")["name"].tolist() == NAMES
    for delimiter in ",;":
        with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
        assert len(cells) > len(X)
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


@pytest.mark.parametrize("kind", VERSION_1)
def test_version_1_still_opens(kind):
    (solution,) = saved(VERSION_1[kind])
    assert solution.point(TWO_ITEMS).tolist() == [1, 0]
    assert (solution.index, solution.capacity, solution.objective) == (2, (6,), 17.5)


@pytest.mark.parametrize(
    "text",
    ["1 0", "# x\n1\n0\n", "1,0\n", "[1, 0]", "[1. 0.]", '{"x": [1, 0]}', "Name;X\nb;0\n=a;1,0\n"],
)
def test_plain_lists_and_tables(text):
    assert saved(text)[0].point(TWO_ITEMS).tolist() == [1, 0]


@pytest.mark.parametrize(
    "text",
    [
        'name,x,index,objective\n=a,1,2.0,"13,110.5"\nb,0,2.0,"13,110.5"\n',
        "name;x;index;objective\n=a;1;2;13.110,5\nb;0;2;13.110,5\n",
        "name;x;index;objective\n=a;1;2;13 110,500\nb;0;2;13 110,500\n",
        '{"x": [1.0, 0.0], "index": 2.0, "objective": 13110.5}',
    ],
)
def test_numbers_as_another_program_saved_them(text):
    (solution,) = saved(text)
    assert solution.point(TWO_ITEMS).tolist() == [1, 0]
    assert (solution.index, solution.objective) == (2, 13110.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0 1", "must be 2 whole numbers"),
        ("1 2", r"x\[1\] is 2"),
        ("1\nyes", "line 2"),
        (VERSION_1["json"][:-9], "not JSON"),
        (VERSION_1["json"].replace('n": 1', 'n": 2'), "version 2 needs a newer"),
        ('{"objective": 1}', "'x' is missing"),
        ("name,x\n=a,1\n", "no row for 'b'"),
        ("name,x\n=a,1\nb,0\nc,1\n", "line 4: the problem has no variable 'c'"),
        ("name,x\n=a,\nb,0\n", "line 2: the cell is empty"),
        ('name,x\n=a,"1,000"\nb,0\n', "line 2: '1,000' could be 1000 or 1.0"),
        ("name,x\nb,1\nb,0\n", "line 3: 'b' has a second row"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_faults(text, message):
    with pytest.raises(mfdist.InputError, match=f"^saved.*{message}"):
        saved(text)[0].point(TWO_ITEMS)
