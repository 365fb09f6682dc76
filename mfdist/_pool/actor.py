"""The Ray actor, which hosts a worker of any kind, and the spare ones between two calls."""

import socket
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from typing import Any

import ray
from ray import cloudpickle

from mfdist._pool import ray_session

# Makes a worker from its number and its node's name. A worker is a function of one message.
Factory = Callable[[int, str], Callable[[Any], Any]]

# An actor takes seconds to start, so it is kept for the next solve. But it holds a CPU, which on
# a Ray that others use must soon be free again.
PRIVATE_SPARE_SECONDS = 60.0
SHARED_SPARE_SECONDS = 2.0
# A spare actor that has not finished its last call by now is replaced.
SETTLE_SECONDS = 1.0


class Raised:
    """An exception on its way to the driver, where it is raised as itself and not in a wrapper."""

    def __init__(self, error: Exception) -> None:
        self._text = "".join(traceback.format_exception(error))
        # Whole if that works. Pickle cannot rebuild a class whose __init__ has other arguments.
        self._forms = [_pickled(error), _pickled((type(error), error.args, vars(error)))]

    def error(self) -> BaseException:
        for form in self._forms:
            try:
                error = cloudpickle.loads(form)
            except Exception:
                continue
            if isinstance(error, tuple):
                kind, arguments, attributes = error
                error = kind.__new__(kind)
                error.args = arguments
                vars(error).update(attributes)
            error.add_note(f"On a Ray worker:\n{self._text}")
            return error
        return RuntimeError(f"a worker raised an exception that cannot be pickled:\n{self._text}")


def _pickled(value: object) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception:
        return b""


class _Host:
    def __init__(self) -> None:
        self._worker: Any = None

    def start(self, factory: Callable[[], Factory], number: int, paths: list[str]) -> Raised | None:
        sys.path += [path for path in paths if path not in sys.path]  # for the caller's modules
        node = f"{socket.gethostname()}/{ray.get_runtime_context().get_node_id()[:8]}"
        try:
            self._worker = factory()(number, node)
        except Exception as error:
            return Raised(error)
        return None

    def call(self, message: object) -> object:
        try:
            return self._worker(message)
        except Exception as error:
            return Raised(error)

    def rest(self) -> None:
        self._worker = None


# Recording each call for Ray's dashboard would add to the cost of every report.
_OPTIONS: dict[str, Any] = {"num_cpus": 1, "enable_task_events": False}
Host: Any = ray.remote(**_OPTIONS)(_Host)


class Spares:
    """Idle actors. Ray ends an actor when the last handle to it is dropped."""

    def __init__(self) -> None:
        self._resting: dict[str, dict[Any, Any]] = {}  # by session, actors by their last call
        self._timer: threading.Timer | None = None

    def keep(self, actors: Sequence[Any]) -> None:
        resting = self._resting.setdefault(ray_session.session(), {})
        resting.update({actor.rest.remote(): actor for actor in actors})
        if self._timer:
            self._timer.cancel()
        seconds = PRIVATE_SPARE_SECONDS if ray_session.is_private() else SHARED_SPARE_SECONDS
        self._timer = threading.Timer(seconds, self._resting.clear)
        self._timer.daemon = True
        self._timer.start()

    def take(self, most: int) -> list[Any]:
        resting = self._resting.pop(ray_session.session(), {})
        _, busy = ray.wait(list(resting), num_returns=len(resting) or 1, timeout=SETTLE_SECONDS)
        for call in busy:
            ray.kill(resting.pop(call))
        actors = list(resting.values())
        if actors[most:]:
            self.keep(actors[most:])
        return actors[:most]


spares = Spares()
