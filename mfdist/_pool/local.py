"""The pool of one worker, in the calling process."""

import socket

from mfdist._messages import Batch, Job, Report
from mfdist._pool.worker import Worker


class LocalPool:
    size = 1
    batch_seconds = 0.02  # how soon Ctrl-C is noticed

    def __init__(self, job: Job) -> None:
        self._job = job
        self._worker: Worker | None = None
        self._batch: Batch | None = None

    def vacancies(self) -> list[int]:
        return [0]

    def submit(self, worker: int, batch: Batch) -> None:
        self._batch = batch

    def collect(self, timeout: float) -> list[Report]:
        batch, self._batch = self._batch, None
        if self._worker is None:  # made here, so that the time limit covers it
            self._worker = Worker(self._job, 0, socket.gethostname())
        return [self._worker.run(batch)] if batch else []

    def close(self) -> None:
        self._worker = None
