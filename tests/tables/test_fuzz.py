"""Any bytes give a table or a solution, or else an `InputError`."""

import io
import zipfile
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mfdist
from mfdist._formats.text import Source
from mfdist._tables.saved import read_saved
from tests.formats.fuzzing import damaged, scrambled
from tests.tables.test_read_table import CLEAN, CLEAN_PAIRS, ITEMS
from tests.tables.test_solutions import TWO_ITEMS, VERSION_1

pytestmark = pytest.mark.filterwarnings("error")


def read_or_refuse(items, pairs=None):
    with suppress(mfdist.InputError):
        pairs = None if pairs is None else Source("pairs", pairs)
        problem = mfdist.read_table(Source("items", items), pairs, capacity=6)
        assert len(set(problem.names)) == problem.n > 0


def workbook_parts():
    stream = io.BytesIO()
    pd.DataFrame(ITEMS).to_excel(stream, engine="openpyxl")
    with zipfile.ZipFile(stream) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "core" not in name}


PARQUET, WORKBOOK = pd.DataFrame(ITEMS).to_parquet(), workbook_parts()


@settings(max_examples=300)
@given(damaged(CLEAN.encode()) | st.binary(), damaged(CLEAN_PAIRS.encode()))
def test_text(items, pairs):
    read_or_refuse(items)
    read_or_refuse(CLEAN.encode(), pairs)


@settings(max_examples=200)
@given(scrambled(PARQUET))
def test_parquet(content):
    read_or_refuse(content)


@given(st.sampled_from(["xl/workbook.xml", "xl/worksheets/sheet1.xml"]), st.data())
def test_workbooks(part, data):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in {**WORKBOOK, part: data.draw(damaged(WORKBOOK[part]))}.items():
            archive.writestr(name, content)
    read_or_refuse(stream.getvalue())


@pytest.mark.parametrize("sample", [*VERSION_1.values(), "1 0\n"], ids=[*VERSION_1, "list"])
@settings(max_examples=150)
@given(st.data())
def test_solutions(sample, data):
    with suppress(mfdist.InputError):
        for solution in read_saved(Source("saved", data.draw(damaged(sample.encode())))):
            assert set(solution.point(TWO_ITEMS)) <= {0, 1}


def test_a_workbook_that_expands_without_end():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {**WORKBOOK, "xl/sharedStrings.xml": b" " * (40 << 20)}.items():
            archive.writestr(name, content)
    with pytest.raises(mfdist.InputError, match="expands more than"):
        mfdist.read_table(Source("items", stream.getvalue()), capacity=6)
