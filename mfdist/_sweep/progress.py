"""How far a sweep is: a bar on a terminal, and a line now and then in a job's log."""

import time

from rich import progress
from rich.console import Console

LINE_SECONDS = 30.0
# The time left is estimated from the runs that ended within this long, which must hold several.
ESTIMATE_SECONDS = 6 * 3600.0


class ProgressBar:
    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            "runs,",
            progress.TimeRemainingColumn(),
            "left{task.description}",
            console=self._console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
            speed_estimate_period=ESTIMATE_SECONDS,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("", total=None)
        self._next_line = time.monotonic() + LINE_SECONDS
        self._bar.start()

    def update(self, done: int, expected: int, failed: int) -> None:
        remark = f", {failed} failed" if failed else ""
        self._bar.update(self._task, completed=done, total=expected, description=remark)
        if self._bar.disable and time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + LINE_SECONDS
            left = progress.TimeRemainingColumn().render(self._bar.tasks[0])
            self._console.out(f"{done}/{expected} runs, {left} left{remark}", highlight=False)

    def close(self) -> None:
        if not self._bar.disable:
            self._bar.stop()
