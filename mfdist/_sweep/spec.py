"""What to sweep: a TOML file or a mapping, checked in full before anything runs."""

import dataclasses
import itertools
import math
import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mfdist._errors import InputError
from mfdist._formats.text import Source
from mfdist._generators import check_arguments
from mfdist._log.schema import setting_label
from mfdist._run.settings import Settings
from mfdist._run.solve import as_problem
from mfdist._sweep.best_known import BestKnown
from mfdist._sweep.fields import FAMILY_KEYS, SETTING_KEYS, SOLVER_KEYS, TOP_KEYS, Fields
from mfdist._sweep.files import find_files
from mfdist._sweep.foreign import Foreign
from mfdist._sweep.sources import Generated, Given, Origin

MOST_RUNS = 100_000_000
MOST_SETTINGS = 1000  # each is compared with every other


class Variant(NamedTuple):
    """One setting of the solver, to be run with every seed."""

    label: str
    settings: Settings
    foreign: Foreign | None


class Family(NamedTuple):
    axes: list[Sequence[Any]]  # the values of family, n, density, capacity and seed
    group: str | None

    def members(self) -> Iterator[Generated]:
        for family, n, density, capacity, seed in itertools.product(*self.axes):
            density, capacity = (None if v is None else float(v) for v in (density, capacity))
            yield Generated(family, int(n), density, capacity, int(seed), self.group)


@dataclasses.dataclass
class Spec:
    listed: list[Origin]
    families: list[Family]
    seeds: Sequence[int]
    variants: list[Variant]
    best_known: BestKnown
    stop_at_best_known: bool

    def origins(self) -> Iterator[Origin]:
        return itertools.chain(self.listed, *(family.members() for family in self.families))


def read_spec(spec: str | os.PathLike[str] | Mapping[str, Any], out: Path) -> Spec:
    """Patterns are relative to the spec's file, and never match that file or anything in `out`."""
    if isinstance(spec, Mapping):
        return _checked(spec, Path(), [out])
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f"spec must be the path of a TOML file or a dict, not {spec!r}")
    source = Source(spec)
    text = source.text()
    source.remark_on_code_page()
    try:
        return _checked(_parsed(text), Path(spec).parent, [out, Path(spec)])
    except InputError as error:
        raise source.error(str(error)) from None


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        advice = ""
        if any(quote in text for quote in "“”‘’"):
            advice = '; TOML takes only straight quotes (")'
        elif "\\" in text:
            advice = "; write paths with / or in 'single quotes'"
        raise InputError(f"not valid TOML: {error}{advice}") from None


def _checked(table: Mapping[str, Any], folder: Path, own: list[Path]) -> Spec:
    fields = Fields(table, "", TOP_KEYS)
    variants, seeds = _variants(fields), _seeds(fields)
    best_known = BestKnown()
    values = fields.one("best_known", str | os.PathLike | Mapping, "a CSV file's path or a table")
    if isinstance(values, Mapping):
        best_known.add_named(values)
    elif values is not None:
        own.append(folder / os.path.expanduser(values))
        best_known.add_table(own[-1])
    stop = bool(fields.one("stop_at_best_known", bool, "true or false"))
    if stop and values is None:
        raise InputError("stop_at_best_known needs best_known")
    problems = fields.one("problems", Mapping, "a dict of problems by name") or {}
    listed: list[Origin] = [*find_files(fields.each("files", []), folder, own)]
    listed += [Given(str(name), as_problem(problem)) for name, problem in problems.items()]
    most_instances = MOST_RUNS // (len(seeds) * len(variants))
    families = [_family(entry, most_instances) for entry in fields.each("generate", [])]
    if not listed and not families:
        raise InputError("there is nothing to run: give files or generate")
    return Spec(listed, families, seeds, variants, best_known, stop)


def _seeds(fields: Fields) -> list[int]:
    fields.one("seeds", list | tuple | range | np.ndarray, "a list, such as [0, 1, 2]")
    return list(dict.fromkeys(Settings(seed=seed).seed for seed in fields.each("seeds", [0])))


def _family(entry: object, most_instances: int) -> Family:
    fields = Fields(entry, "generate", FAMILY_KEYS)
    if not (fields.has("family") and fields.has("n")):
        raise fields.error("family and n are both needed")
    axes = [fields.each(key, [None]) for key in ("family", "n", "density", "capacity")]
    axes.append(fields.each("seed", [0]))
    if math.prod(map(len, axes)) > most_instances:
        raise fields.error(f"this makes more than the limit of {MOST_RUNS:,} runs")
    try:
        for arguments in itertools.product(*axes):
            check_arguments(*arguments)
    except InputError as error:
        raise fields.error(str(error)) from None
    return Family(axes, fields.text("group"))


def _variants(top: Fields) -> list[Variant]:
    entries = top.each("settings", [{}])
    expanded = (_expanded(Fields(entry, "settings", SETTING_KEYS), top) for entry in entries)
    variants = list(itertools.islice(itertools.chain.from_iterable(expanded), MOST_SETTINGS + 1))
    if len(variants) > MOST_SETTINGS:
        raise InputError(f"this makes more than the limit of {MOST_SETTINGS:,} settings")
    for first, second in itertools.combinations(variants, 2):
        if first[1:] == second[1:]:
            raise InputError(f"the settings {first.label!r} and {second.label!r} are the same")
        if first.label == second.label:
            raise InputError(f"two settings have the name {first.label!r}")
    return variants


def _expanded(fields: Fields, top: Fields) -> Iterator[Variant]:
    """A variant for each combination of values. What a setting leaves out comes from the top."""
    axes = [fields.each(key, top.each(key, [value])) for key, value in SOLVER_KEYS.items()]
    solver = fields.text("_solver")
    foreign = Foreign(solver, fields.one("_options", Mapping, "a table") or {}) if solver else None
    name = fields.text("name") or solver
    for method, time_limit, restarts in itertools.product(*axes):
        settings = Settings(time_limit=time_limit, restarts=restarts, method=method)
        label = setting_label(settings)
        if name and math.prod(map(len, axes)) == 1:
            label = name
        elif name:
            label = f"{name}, {label.removeprefix('default, ')}"
        yield Variant(label, settings, foreign)
