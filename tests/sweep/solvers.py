"""Solvers that misbehave on demand, for a sweep's private `_solver` key."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from mfdist._sweep.foreign import Answer


def setting(function, **options):
    return {
        "name": function.__name__,
        "_solver": f"{__name__}:{function.__name__}",
        "_options": options,
    }


def nap(problem, settings, seconds=0.0):
    time.sleep(seconds)
    return Answer(np.zeros(problem.n), "napped")


def greedy(problem, settings):
    return Answer(np.ones(problem.n), "took all", time_to_best=0.25, elapsed=0.5)


def empty_handed(problem, settings):
    return Answer(None, "no solution")


def needs(problem, settings, path):
    Path(path).read_text()
    return nap(problem, settings)


def signals(problem, settings, seed, number):
    if settings.seed == seed and "CALM" not in os.environ:
        signal.raise_signal(number)
    return nap(problem, settings)


def dies_once(problem, settings, seed, marker):
    if settings.seed == seed and not os.path.exists(marker):
        Path(marker).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return nap(problem, settings, 0.02)


def tells_its_instance(problem, settings):
    """The status says which object in which process the problem is."""
    vars(problem).setdefault("tag", os.urandom(8).hex())
    return nap(problem, settings, 0.02)._replace(status=problem.tag)
