"""A peer's process. It writes each answer down at once, so that being killed loses nothing."""

import importlib
import pickle
import resource
import signal
import sys
import time
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from experiments.peers.instance import Instance, NotApplicable


class Job(NamedTuple):
    module: str
    instance: Instance
    time_limit: float
    seed: int
    target: float | None
    memory_bytes: int
    setup_limit: float
    overrun: float


class Race:
    """What an adapter's `solve(instance, race)` uses: `start` once it is ready, then `offer`."""

    def __init__(self, job: Job, journal: BinaryIO) -> None:
        self.time_limit, self.seed = job.time_limit, job.seed
        self._job, self._journal = job, journal
        self._started: float | None = None

    @property
    def elapsed(self) -> float:
        return 0.0 if self._started is None else time.perf_counter() - self._started

    def start(self) -> None:
        """Stating the problem in Python, and tuning, are not charged to the peer."""
        self.note("start", None)
        self._started = time.perf_counter()
        signal.setitimer(signal.ITIMER_REAL, self.time_limit + self._job.overrun)

    def offer(self, x: Any, objective: float) -> bool:
        """Records a feasible point. True if it reaches the target, and the peer should stop."""
        self.note("answer", np.rint(x).astype(np.int64))
        target = self._job.target
        if target is None:
            return False
        near = abs(objective - target) <= 1e-9 * abs(target)
        return near or self._job.instance.beats(objective, target)

    def note(self, kind: str, content: Any) -> None:
        pickle.dump((kind, self.elapsed, content), self._journal)
        self._journal.flush()


def main(folder: Path) -> None:
    job = Job(*pickle.loads((folder / "job").read_bytes()))
    adapter = importlib.import_module(job.module)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (job.memory_bytes, job.memory_bytes))
    signal.setitimer(signal.ITIMER_REAL, job.setup_limit)  # SIGALRM ends even native code
    with (folder / "journal").open("wb") as journal:
        race = Race(job, journal)
        try:
            status = adapter.solve(job.instance, race)
        except NotApplicable as reason:
            status = f"not applicable: {reason}"
        race.note("end", status)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
