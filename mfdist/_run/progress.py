"""The live line on a terminal."""

from rich.console import Console
from rich.live import Live
from rich.text import Text

from mfdist._run.coordinator import Coordinator

REFRESH_SECONDS = 0.1


class ProgressLine:
    def __init__(self) -> None:
        self._live = Live(
            console=Console(stderr=True), auto_refresh=False, transient=True,
            redirect_stdout=False,
        )  # fmt: skip
        self._live.start()
        self._next_refresh = REFRESH_SECONDS

    def update(self, coordinator: Coordinator, workers: int, elapsed: float) -> None:
        if elapsed < self._next_refresh:
            return
        self._next_refresh = elapsed + REFRESH_SECONDS
        best = coordinator.best.hint
        parts = [f"{elapsed:5.1f} s"]
        parts.append("nothing feasible yet" if best.violation else f"best {best.objective:.12g}")
        if coordinator.bound is not None:
            parts.append(f"bound {coordinator.bound:.12g}")
        parts.append(f"{coordinator.restarts:,} restarts")
        if workers > 1:
            parts.append(f"{workers} workers")
        self._live.update(Text("  ".join(parts), no_wrap=True), refresh=True)

    def close(self) -> None:
        self._live.stop()
