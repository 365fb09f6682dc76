"""Locks on a log's folder that a killed holder does not keep."""

import contextlib
import threading
import time
import uuid
from typing import Protocol

from mfdist._log.store import WORK, Store

# An object store has no locks. There the holder rewrites a file, and is taken for dead when it
# has missed ten turns.
RENEW_SECONDS = 3.0
LEASE_SECONDS = 30.0


class Lock(Protocol):
    def is_held(self) -> bool: ...

    def release(self) -> None: ...


def try_lock(store: Store, name: str) -> Lock | None:
    """The lock, or None if a live process holds it."""
    lock = _FileLock(store, name) if store.is_local else _Lease(store, name)
    return lock if lock.acquire() else None


class _FileLock:
    def __init__(self, store: Store, name: str) -> None:
        import filelock  # slow to import, and most solves take no lock

        self._lock = filelock.FileLock(store.full_path(f"{WORK}/{name}.lock"), thread_local=False)

    def acquire(self) -> bool:
        with contextlib.suppress(TimeoutError):
            self._lock.acquire(blocking=False)
        return self.is_held()

    def is_held(self) -> bool:
        return self._lock.is_locked

    def release(self) -> None:
        self._lock.release()


class _Lease:
    """Each claimant writes a file of its own and then looks for others: two cannot both win."""

    def __init__(self, store: Store, name: str) -> None:
        self._store = store
        self._prefix = f"{name}.lease."
        self._name = self._prefix + uuid.uuid4().hex
        self._path = f"{WORK}/{self._name}"
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def acquire(self) -> bool:
        self._store.write(self._path, b"")
        try:
            if self._outlast_rivals():
                self._renewer.start()
        finally:
            if not self._renewer.is_alive():
                self._store.delete(self._path)
        return self._renewer.is_alive()

    def is_held(self) -> bool:
        """False once a rival has taken this holder for dead, say after a long suspension."""
        return self._store.exists(self._path)

    def release(self) -> None:
        self._released.set()
        self._renewer.join()
        with contextlib.suppress(OSError):  # it runs out by itself
            self._store.delete(self._path)

    def _outlast_rivals(self) -> bool:
        """Watch the other claims until one is renewed, or all have run out."""
        first_seen: dict[str, float] = {}
        while True:
            renewed = {
                info.base_name: info.mtime_ns / 1e9
                for info in self._store.files_in(WORK)
                if info.base_name.startswith(self._prefix)
            }
            now = renewed.pop(self._name, None)  # by the store's clock, like the others
            if now is None or any(first_seen.setdefault(k, at) != at for k, at in renewed.items()):
                return False
            if all(now - at > LEASE_SECONDS for at in renewed.values()):
                for name in renewed:
                    self._store.delete(f"{WORK}/{name}")
                return True
            time.sleep(RENEW_SECONDS / 3)
            self._store.write(self._path, b"")

    def _keep_renewing(self) -> None:
        while not self._released.wait(RENEW_SECONDS):
            with contextlib.suppress(OSError):  # the next turn may get through
                if not self.is_held():
                    return
                self._store.write(self._path, b"")
