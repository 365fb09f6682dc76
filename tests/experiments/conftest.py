import sys
from importlib.util import find_spec

import pytest


@pytest.fixture
def peers():
    if sys.platform != "linux":
        pytest.skip("the caps on the peers' processes need Linux")
    if not all(map(find_spec, ("pyscipopt", "ortools", "pymoo", "dimod"))):
        pytest.skip("the peers extra is not installed")
