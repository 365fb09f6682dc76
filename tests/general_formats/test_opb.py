import itertools

import pytest

import mfdist

PRODUCTS = """* #variable= 4 #constraint= 3 #product= 3
min: 2 x2 x3 -1 x3 +25*x1 ;
1 x1 +4 x1 ~x2
  -2 x3 >= +2;
* a comment
- 3 ~x1 ~x3 + x2 = 1 ; +1 x3 <= 0;
"""


def read(tmp_path, text):
    (tmp_path / "a.opb").write_text(text)
    return mfdist.read(tmp_path / "a.opb", format="opb")


def test_every_point_against_the_formula(tmp_path):
    problem = read(tmp_path, PRODUCTS)
    assert list(problem.names) == ["x1", "x2", "x3", "x4"]
    assert not problem.maximize
    for a, b, c, d in itertools.product((0, 1), repeat=4):
        excess = {
            "c1": max(2 - (a + 4 * a * (1 - b) - 2 * c), 0),
            "c2": abs(-3 * (1 - a) * (1 - c) + b - 1),
            "c3": c,
        }
        assert problem.evaluate([a, b, c, d]) == (
            2 * b * c - c + 25 * a,
            {name: amount for name, amount in excess.items() if amount},
        )


@pytest.mark.parametrize(
    ("text", "names", "objective"),
    [
        ("max: 3 tea +5 ~milk;", ["tea", "milk"], 8),
        ("max: 3 x9000000 +5 ~x0;", ["x0", "x9000000"], 0),
        ("3 x2 +5 x1 >= 1;", ["x1", "x2"], 0),
    ],
)
def test_names_and_their_order(tmp_path, text, names, objective):
    problem = read(tmp_path, text)
    assert list(problem.names) == names
    assert problem.evaluate([1, 0]).objective == objective


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min: 12345678901234567890 x1;", "line 1: '12345678901234567890' is too large"),
        ("min: 1 x1\n+1 x2 >= 1;", "line 2: expected ';'"),
        ("1 x1 >= 1", "cut off"),
        ("1 000 x1 >= 1;", "expected a variable"),
        ("1,5 x1 >= 1;", "line 1"),
        ("1 x1 > 0;", "expected a term"),
        ("soft: 3;\n[2] 1 x1 >= 1;", "soft constraints"),
        ("min: 1 x1;\nmin: 1 x2;", "line 2: a second objective"),
        ("* #variable= 4000000000 #constraint= 1\n1 x1 >= 1;", "the limit is"),
        ("* #variable= 1 #constraint= 2\n1 x1 >= 1;", "cut off"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(mfdist.InputError, match=message):
        read(tmp_path, text)
