import csv
import subprocess
import sys

import numpy as np
import pytest

import mfdist
from mfdist._formats import read_all, words
from mfdist._formats.detect import detect
from mfdist._formats.text import Source
from tests.formats.samples import (
    BILLIONNET_SOUTIF,
    EDGE_LIST,
    JOOKEN,
    KP,
    MKP,
    PISINGER,
    QUADRATIC,
    SAMPLES,
    TRIANGLE,
    evaluated,
    expected,
)


def parse(text, format=None):
    return read_all(Source("in.txt", text.encode()), format)


@pytest.mark.parametrize("format", SAMPLES)
def test_each_format_is_told_from_its_content_and_read(format, tmp_path):
    path = tmp_path / "no ending"
    path.write_text(SAMPLES[format], encoding="utf-8")
    assert detect(Source(path)) == format
    assert evaluated(mfdist.read(path)) == expected(format in QUADRATIC)


@pytest.mark.parametrize(
    "text",
    [
        f"{TRIANGLE}0\n9\n3 2 5 4\n",
        f"1000_25_1\n{TRIANGLE}321.0\n0\n9\n3 2 5 4\n1 0 0 1\n",
        f"{TRIANGLE}0\n0\n9\n3 2 5 4\n",
        f"\n{TRIANGLE}\n0\n9\n3 2\n5 4\n".replace("\n", " \n\n"),
    ],
    ids=["no name", "objective and solution", "objective of zero", "blank lines"],
)
def test_billionnet_soutif_variants(text):
    assert evaluated(parse(text)[0]) == expected(True)


@pytest.mark.parametrize(
    "text",
    [
        KP + "0 0 1 1\n",
        "# items and capacity\n" + KP.replace(" ", "\t"),
        MKP.removeprefix(" 1\n"),
        " ".join(MKP.split()) + "\n",
        "".join(f"{line};;;\n" for line in PISINGER.replace(",", ";").splitlines()),
    ],
    ids=["solution line", "comment", "no instance count", "one line", "from a spreadsheet"],
)
def test_linear_variants(text):
    assert evaluated(parse(text)[0]) == expected(False)


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("billionnet-soutif", "3\n1 2 3\n4 5\n6\n0\n4\n1 2 3\n"),
        ("billionnet-soutif", "1\n5\n0\n4\n2\n"),
        ("jooken", "1\n0 5 2\n4\n"),
        ("jooken", "3\n1 5 2\n2 5 2\n3 5 2\n4\n"),
        ("mkp", "1\n3 1 0\n1 2 3\n1 2 3\n4\n"),
        ("mkp", "1\n1 1 0\n5\n2\n4\n"),
    ],
)
def test_tiny_files_of_like_shape_are_told_apart(format, text):
    assert detect(Source("in", text.encode())) == format
    assert parse(text)[0].capacity == 4


def test_each_capacity_of_an_edge_list_is_an_instance_on_one_matrix(tmp_path):
    first, second = parse(EDGE_LIST)
    assert evaluated(second) == expected(True, capacity=5)
    assert (first.name, second.name) == ("in#0", "in#1")
    assert first._pairs is second._pairs
    (tmp_path / "in").write_text(EDGE_LIST)
    for index in (2, -1):
        with pytest.raises(mfdist.InputError, match=r"out of range.* 0 to 1"):
            mfdist.read(tmp_path / "in", index)


def test_integers_past_2_to_the_53_stay_exact():
    large = 2**62 + 1
    (problem,) = parse(f"2 {large}\n{large} {large}\n3.0 1\n")
    assert problem.evaluate([1, 0]) == (large, {})
    assert problem.evaluate([1, 1]) == (large + 3, {"capacity": 1})


@pytest.mark.parametrize("arrow_after", [0, 10**9])
def test_an_edge_list_of_many_blocks(arrow_after, monkeypatch):
    monkeypatch.setattr(words, "ARROW_PAYS_AFTER_BYTES", arrow_after)
    n, count, random = 150_000, 60_000, np.random.default_rng(0)
    first = random.permutation(n - 9)[:count]
    second, profits = first + random.integers(0, 9, count), random.normal(size=count)
    weights, x = random.integers(100, 999, n), random.integers(0, 2, n)
    lines = [f"{i} {j}  {value}" for i, j, value in zip(first, second, profits, strict=True)]
    ending = "\n" + " ".join(map(str, weights)) + "\n0\n"
    (problem,) = parse("\n".join([f"{n} {count} float", *lines]) + ending)
    value = pytest.approx(profits @ (x[first] * x[second]), rel=1e-12)
    assert problem.evaluate(x) == (value, {"capacity": weights @ x})
    for fault, message in [("7 8 nan", "'nan'"), (lines[5], "already on line 7")]:
        with pytest.raises(mfdist.InputError, match=f"line {count + 1}: .*{message}"):
            parse("\n".join([f"{n} {count} float", *lines[:-1], fault]) + ending)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (KP.replace("7 5", "7 inf"), "line 4: .*'inf'"),
        (KP.replace("7 5", "7 1_0"), "line 4: .*'1_0'"),
        (KP.replace("7 5", "7,5 5"), "line 4: .*decimals with a point"),
        (KP.replace("7 5", "7"), "line 4: expected 2 numbers"),
        (KP.replace("7 5", f"{2**63} 5"), "line 4: .*too large"),
        (KP + "1 1\n", "line 6: .*after 4 items"),
        (KP.replace("4 9", "4 -9"), "in.txt: capacity is -9"),
        ("4000000000 9\n1 2\n", "line 1: .*4,000,000,000, but the limit"),
        ("4 4000000000 int\n", "line 1: .*limit"),
        ("name\n4000000\n1 2\n", "line 2: .*limit"),
        ("1\n40000000 40000 0\n", "line 2: .*limit"),
        (JOOKEN + "9\n", "line 7: unexpected '9'"),
        (PISINGER.replace("n 4", "n 3"), "line 9: more than the 3 items"),
        (PISINGER.replace("12,4", "1.200,4"), "line 1: .*thousands"),
        (EDGE_LIST.replace("2 3 9", "2 4 9"), "line 7: .*from 0 to 3"),
        (EDGE_LIST.replace("2 3 9", "2 2.5 9"), "line 7: .*whole number"),
        (EDGE_LIST.replace("2 3 9", "1 0 9"), "line 7: the pair of 0 and 1 is already on line 3"),
        (EDGE_LIST.replace("4 7", "4 6"), "line 8: expected the 4 weights"),
        (BILLIONNET_SOUTIF.replace("2 0\n", "2 0 1\n"), "line 5: .*pair profits of item 2"),
        (BILLIONNET_SOUTIF.replace("\n0\n9", "\n1\n9"), "line 8: expected 0"),
        (BILLIONNET_SOUTIF.replace("5 4\n", "5 4 1\n"), "line 10: expected the 4 weights"),
        ("name,weight,profit\na,1,2\n", "table of items"),
        ("Dear reader\n", "not recognised"),
        ("\n \n", "empty"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(mfdist.InputError, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("format", "last_needed"),
    [
        ("billionnet-soutif", "4\n\nComments"), ("edge-list", "9 5 \n"), ("kp", "4\n"),
        ("jooken", "9\n"), ("pisinger", "1\n---"), ("mkp", "4\n"),
    ],
)  # fmt: skip
def test_a_file_cut_off_anywhere_is_an_error(format, last_needed):
    text = SAMPLES[format]
    for end in range(text.rindex(last_needed)):
        with pytest.raises(mfdist.InputError, match=r"^in\.txt"):
            parse(text[:end], format)


def test_a_last_number_that_may_be_cut_gets_a_remark(caplog):
    parse(JOOKEN)
    assert not caplog.text
    assert evaluated(parse(JOOKEN.strip())[0]) == expected(False)
    assert "cut off" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"path": "missing.txt"}, "missing.txt: cannot be read"),
        ({"path": "."}, "cannot be read"),
        ({"path": 3}, "path must be"),
        ({"path": __file__, "index": 1.0}, "index must be"),
        ({"path": __file__, "format": "xml"}, "format must be one of"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(mfdist.InputError, match=message):
        mfdist.read(**arguments)


def test_a_small_file_imports_nothing_heavy(tmp_path):
    (tmp_path / "in").write_text(EDGE_LIST)
    script = "import sys, mfdist; mfdist.read(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script, tmp_path / "in"], text=True)
    assert not {"pyarrow", "scipy", "numba", "ray"} & set(modules.split())


def test_every_public_knapsack_file_has_its_published_instances(data):
    with (data / "best_known.csv").open() as file:
        last_index = {row["file"]: int(row["index"]) for row in csv.DictReader(file)}
    for name, index in last_index.items():
        if name.startswith(("billionnet-soutif", "edge-list", "kp", "mkp")):
            assert len(read_all(Source(data / name))) == index + 1, name


def test_solutions_in_public_files_have_their_stated_values(data):
    path = data / "billionnet-soutif" / "edited" / "1000_25_2.txt"
    x = [int(word) for word in path.read_text().split()[-1000:]]
    assert mfdist.read(path).evaluate(x) == (229941, {})
    path = data / "kp" / "knapPI_9_50_1000.csv"
    lines = path.read_text().split("-----")[7].split()
    x = [int(line[-1]) for line in lines[-50:]]
    assert mfdist.read(path, 7).evaluate(x) == (int(lines[lines.index("z") + 1]), {})
