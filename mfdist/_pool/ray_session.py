"""Getting hold of a Ray: the caller's, a cluster's, or a private one that keeps to this machine.

By default Ray listens on the LAN and asks cloud metadata services where it runs. No argument of
`ray.init` turns that off, so `kept_local` reaches into Ray; if what it needs is gone, it raises.
"""

import functools
import logging
import os
import secrets
import site
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from mfdist._errors import InputError
from mfdist._notices import notify

LOCAL_ONLY = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled://none",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only, on Linux too
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
CONNECT_SECONDS = 10.0

_connecting = threading.Lock()
_private_session: str | None = None


def connect(address: str | None) -> None:
    """Make sure that this process is connected to a Ray, which then stays up until it exits."""
    with _connecting:
        with _environment():  # importing Ray sets variables
            import ray
        if not ray.is_initialized():
            _on_lasting_thread(
                functools.partial(_connect, address or os.environ.get("RAY_ADDRESS"))
            )
        elif address not in (None, "local" if is_private() else "auto", _gcs_address()):
            notify(f"this process already uses the Ray at {_gcs_address()}, and keeps to it")


def session() -> str:
    """Tells this connection from an earlier one that the caller has shut down."""
    import ray

    context = ray.get_runtime_context()
    return f"{context.get_node_id()}/{context.get_job_id()}"


def is_private() -> bool:
    """Whether mfdist started the Ray that it is connected to."""
    return session() == _private_session


@contextmanager
def kept_local() -> Iterator[None]:
    """A Ray that is started in this block listens on loopback only, and contacts no other host."""
    from ray._private import node, ray_constants

    start_api_server = node.Node.start_api_server

    def start_without_cloud_probe(self: Any, **options: Any) -> None:
        # That process probes unless its home has this file. All others keep the user's home.
        home = Path(self.get_session_dir_path(), "home")
        home.mkdir(exist_ok=True)
        (home / "ray_bootstrap_config.yaml").write_text("{}\n")
        with _environment(HOME=str(home), USERPROFILE=str(home), PYTHONUSERBASE=site.getuserbase()):
            start_api_server(self, **options)

    with (
        _environment(**LOCAL_ONLY, **_token()),
        _replaced(ray_constants, "ENABLE_RAY_CLUSTER", False),  # read when Ray was imported
        _replaced(node.Node, "start_api_server", start_without_cloud_probe),
    ):
        yield


def _connect(address: str | None) -> None:
    global _private_session
    import ray
    from ray._private import ray_constants

    quiet: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
    # Below `uv run`, Ray would upload the working directory and rebuild the environment.
    with _environment(), _replaced(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False):
        _keep_stdout_clean()
        if address in (None, "", "local"):
            # At Ray's own low priority, workers would get next to nothing on a busy machine.
            with kept_local(), _environment(RAY_worker_niceness="0"):
                ray.init("local", include_dashboard=False, **quiet)
            _private_session = session()
            return
        try:
            _check_reachable(address)
            ray.init(address, **quiet)
        except Exception as error:
            raise InputError(
                f"address: cannot join a Ray cluster at {address!r}: {error}"
            ) from None


def _check_reachable(address: str) -> None:
    """Ray itself would retry for minutes."""
    if address != "auto" and "://" not in address:
        place = urlsplit(f"//{address}")
        if not place.hostname or not place.port:
            raise ValueError("expected 'auto' or HOST:PORT")
        socket.create_connection((place.hostname, place.port), CONNECT_SECONDS).close()


def _gcs_address() -> str:
    import ray

    return ray.get_runtime_context().gcs_address


def _keep_stdout_clean() -> None:
    """Ray prints its warnings, such as of a dead worker, among the caller's results."""
    from ray._private import worker

    show = getattr(worker, "print_to_stdstream", None)
    if show is not None and not hasattr(show, "__wrapped__"):

        @functools.wraps(show)
        def show_on_stderr(data: dict[str, Any], *others: Any, **options: Any) -> None:
            show({**data, "is_err": True}, *others, **options)

        worker.print_to_stdstream = show_on_stderr


def _token() -> dict[str, str]:
    """The user's token for Ray if there is one. Else a passing one, so that none is left behind."""
    if {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys():
        return {}
    saved = os.path.expanduser("~/.ray/auth_token")
    return (
        {"RAY_AUTH_TOKEN_PATH": saved} if os.path.isfile(saved) else {"RAY_AUTH_TOKEN": _secret()}
    )


@functools.cache
def _secret() -> str:
    return secrets.token_hex(32)


def _on_lasting_thread(start: Callable[[], None]) -> None:
    """Ray's processes die with the thread that started them, and the caller's may end.

    Off the main thread, Ray also leaves the handler of SIGTERM alone.
    """
    started: Future[None] = Future()

    def start_and_stay() -> None:
        try:
            start()
        except BaseException as error:
            started.set_exception(error)
        else:
            started.set_result(None)
            threading.Event().wait()

    threading.Thread(target=start_and_stay, name="mfdist ray", daemon=True).start()
    started.result()


@contextmanager
def _environment(**variables: str) -> Iterator[None]:
    """Set variables, and afterwards undo that and whatever else the block has set."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)
