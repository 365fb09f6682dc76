"""The runs of a spec that the log does not have yet, an instance at a time."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mfdist._log.schema import Record, new_run_id, settings_columns
from mfdist._notices import notify
from mfdist._problems.base import Number
from mfdist._run.settings import Settings
from mfdist._sweep.ledger import Ledger
from mfdist._sweep.runner import cause_of
from mfdist._sweep.sources import Material, Origin, digest_of
from mfdist._sweep.spec import Spec, Variant

NEW, FINISHED, FAILED = "new", "finished", "failed"


class Instance(NamedTuple):
    origin: Origin
    digest: str
    index_in_origin: int
    size: int | None  # of the origin; None if that cannot be read
    name: str
    best_known: Number | None


class Run(NamedTuple):
    instance: Instance
    variant: Variant
    seed: int
    target: Number | None

    @property
    def key(self) -> str:
        """The run's identity: its content and its settings, and none of their names."""
        settings = self.variant.settings
        return digest_of(
            self.instance.digest, self.instance.index_in_origin, self.seed, settings.method,
            settings.time_limit, settings.restarts, self.target, self.variant.foreign,
        )  # fmt: skip

    def settings(self) -> Settings:
        return dataclasses.replace(self.variant.settings, seed=self.seed, target=self.target)

    def columns(self) -> Record:
        instance, foreign = self.instance, self.variant.foreign
        return {
            "run_id": new_run_id(),
            "run_key": self.key,
            "instance": instance.name,
            "group": instance.origin.group,
            "best_known": None if instance.best_known is None else float(instance.best_known),
            "setting": self.variant.label,
            "source": instance.origin.path,
            "source_digest": instance.digest,
            "source_index": instance.index_in_origin,
            "source_size": instance.size,
            **settings_columns(self.settings()),
            **({"method": foreign.name} if foreign else {}),
        }


class Work(NamedTuple):
    """An instance's new runs, with what a worker needs for them or else why it is not there."""

    runs: Iterator[Run]
    material: Material | None
    error: str | None = None


class Plan:
    """`counts` has the runs that are new, finished before and failed before.

    A file that has yet to be opened counts as one instance, until `work` reaches it.
    """

    def __init__(self, spec: Spec, ledger: Ledger, retry_failed: bool) -> None:
        self._spec = spec
        self._ledger = ledger
        self._retry_failed = retry_failed
        self.counts: Counter[str] = Counter()
        self._unopened = 0
        self._opened = self._found = 0  # files that were of unknown size, and their instances
        surveyed: set[tuple[str, int]] = set()
        valued = False
        for origin in spec.origins():
            size = self._known_size(origin)
            self._unopened += size is None
            for instance in self._instances(origin, size, surveyed):
                valued |= instance.best_known is not None
                if size is not None:
                    self._count(instance)
        if spec.best_known and not valued and not self._unopened:
            notify("best_known names none of this sweep's instances")

    @property
    def expected_new(self) -> int:
        """The new runs, if the files still to be opened are like those so far."""
        instances = self._unopened * (self._found / self._opened if self._opened else 1)
        return self.counts[NEW] + round(
            instances * len(self._spec.seeds) * len(self._spec.variants)
        )

    def work(self) -> Iterator[Work]:
        taken: set[tuple[str, int]] = set()
        for origin in self._spec.origins():
            yield from self._work_on(origin, taken)

    def _work_on(self, origin: Origin, taken: set[tuple[str, int]]) -> Iterator[Work]:
        size = self._known_size(origin)
        opened = None
        if size is None:
            opened = _Opened(origin)
            instances = list(self._instances(origin, opened.size, taken))
            self._unopened -= 1
            self._opened += 1
            self._found += len(instances)
            for instance in instances:
                self._count(instance)
        else:
            instances = list(self._instances(origin, size, taken))
        if not instances:
            notify(f"{origin.name} has the same content as an earlier instance, and is left out")
        for instance in instances:
            if any(self._new_runs(instance)):
                opened = opened or _Opened(origin)
                yield opened.work(instance.index_in_origin, self._new_runs(instance))

    def _known_size(self, origin: Origin) -> int | None:
        return origin.size or self._ledger.sizes.get(origin.digest)

    def _instances(
        self, origin: Origin, size: int | None, seen: set[tuple[str, int]]
    ) -> Iterator[Instance]:
        digest = origin.digest
        indices: Sequence[int] = origin.indices or range(size or 1)
        for index in indices:
            if (digest, index) not in seen:
                seen.add((digest, index))
                name = f"{origin.name}#{index}" if index or (size or 1) > 1 else origin.name
                best_known = self._spec.best_known.of(name, origin.path, index)
                yield Instance(origin, digest, index, size, name, best_known)

    def _runs(self, instance: Instance) -> Iterator[Run]:
        target = instance.best_known if self._spec.stop_at_best_known else None
        for seed in self._spec.seeds:
            for variant in self._spec.variants:
                yield Run(instance, variant, seed, target)

    def _new_runs(self, instance: Instance) -> Iterator[Run]:
        return (run for run in self._runs(instance) if self._state(run) == NEW)

    def _count(self, instance: Instance) -> None:
        self.counts.update(map(self._state, self._runs(instance)))

    def _state(self, run: Run) -> str:
        key = run.key
        if self._ledger.has_finished(key):
            return FINISHED
        return FAILED if self._ledger.has_failed(key) and not self._retry_failed else NEW


class _Opened:
    """An origin's instances, or the reason why there are none."""

    def __init__(self, origin: Origin) -> None:
        self.size: int | None = None
        self._material: Callable[[int], Material] | None = None
        self._error: str | None = None
        try:
            self.size, self._material = origin.open()
        except Exception as error:
            self._error = cause_of(error)

    def work(self, index: int, runs: Iterator[Run]) -> Work:
        try:
            return Work(runs, self._material(index) if self._material else None, self._error)
        except Exception as error:
            return Work(runs, None, cause_of(error))
