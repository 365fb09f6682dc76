"""How kernels are compiled and cached."""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from mfdist._notices import notify

Function = TypeVar("Function", bound=Callable[..., Any])

# In a kernel, arithmetic that mixes signed and unsigned integers would give floats.
signed: Callable[[Any], int] = numba.int64

_PACKAGE = Path(__file__).parent
_SHARED_SOURCES = [_PACKAGE / "_jit.py", _PACKAGE / "_search" / "rng.py"]
# Enough freedom to vectorise sums, while infinities and NaN keep their meaning.
_REORDERING = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile a function that Python may call. It cannot allocate, so it counts no references."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    callers_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or callers_folder  # read once, as the function is decorated
    try:
        return numba.njit(
            function, cache=folder is not None, nogil=True, error_model="numpy",
            no_cfunc_wrapper=True, _nrt=False, fastmath=_REORDERING,
        )  # fmt: skip
    finally:
        numba.config.CACHE_DIR = callers_folder


def inner_kernel(function: Function) -> Function:
    """As `kernel`, for a function that only kernels call: it compiles in half the time."""
    return numba.njit(
        function, _nrt=False, fastmath=_REORDERING, error_model="numpy",
        no_cpython_wrapper=True, no_cfunc_wrapper=True,
    )  # fmt: skip


def inlined(function: Function) -> Function:
    """Paste a short function into the kernels that call it. Only such a one may return a slice."""
    return numba.njit(function, inline="always")


@functools.cache
def _cache_folder(source_folder: Path) -> str | None:
    """A writable folder named after all the source that this folder's kernels may call.

    numba itself would miss a change to a called function in another file.
    """
    digest = hashlib.sha256()
    for source in [*_SHARED_SOURCES, *sorted(source_folder.glob("*.py"))]:
        digest.update(source.read_bytes())
    for root in _cache_roots():
        folder = root / f"mfdist-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def _cache_roots() -> list[Path]:
    roots = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    roots.append(_PACKAGE / "__pycache__")
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    user_cache = os.environ.get(variable) or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):
        roots.append(Path(user_cache) / "mfdist")
    return roots


class _CompileNotice(event.Listener):
    """Says once why the first call is slow."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].__module__.startswith("mfdist."):
            self.said = True
            notify("compiling the search for this machine; later runs reuse it")

    def on_end(self, ended: Any) -> None:
        """Nothing to say: `setup_time` tells how long it took."""


event.register("numba:compile", _CompileNotice())
