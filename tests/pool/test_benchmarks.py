"""The cluster benchmarks at a tiny size, each in a process with a private Ray."""

import sys

import pytest

from tests.log.readers import PATIENCE_SECONDS

TINY = {
    "two_actors": ("--seconds 0.2 --seeds 1 --n 100", "| two actors |"),
    "sweep_throughput": ("--runs 20", ", 0 new runs |"),
    "shared_matrix": ("--n 1000 --actors 2 --seconds 2", "| 1000 | 1 | 2 |"),
    "driver_load": ("--seconds 2 --pools 10", "| 10, simulated |"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="they read Linux's memory figures")
@pytest.mark.parametrize("name", TINY)
def test_it_prints_its_table(start, name):
    arguments, row = TINY[name]
    program = start("-m", f"experiments.cluster.{name}", *arguments.split())
    printed, complaints = program.communicate(timeout=2 * PATIENCE_SECONDS)
    assert program.returncode == 0, complaints
    assert row in printed
