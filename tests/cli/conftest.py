from pathlib import Path

import pytest
from click.testing import CliRunner

from mfdist._cli import main
from tests.formats.samples import EDGE_LIST, KP, OPB

FILES = {
    "edges.txt": EDGE_LIST,
    "kp.txt": KP,
    "infeasible.opb": OPB + "+1 x1 +1 x2 >= 3;\n",
    "items.csv": (
        "name,weight,hours,profit\n=cmd,3,9,4.5\n[bold],4,1,5\n007,2,1,3\n\x1b[2Jé,5,1,1\n"
    ),
    "pairs.csv": "a,b,profit\n=cmd,007,10\n[bold],\x1b[2Jé,2\n",
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")


@pytest.fixture
def run():
    def run(line, status=0, input=None):
        done = CliRunner().invoke(main, line, input=input, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return run
