"""A user's own instances for a study: from files, from a list, or from a generator."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from onemachine.io.folders import files_in
from onemachine.io.reading import read_all
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, forget_table


class Given(NamedTuple):
    """An instance that stands where a study has a `Draw`."""

    name: str
    family: str
    made: Instance
    seed: int | None = None

    @property
    def jobs(self) -> int:
        return len(self.made)

    @property
    def parameters(self) -> dict[str, Any]:
        return {}

    def instance(self) -> Instance:
        return self.made


def given(instances: Any, objective: Any) -> list[Given]:
    """Take a dict of instances by name, or an instance, file or folder, or a list of those."""
    if isinstance(instances, Mapping):
        found = [Given(str(name), "given", item) for name, item in instances.items()]
    else:
        is_one = isinstance(instances, str | Instance) or not isinstance(instances, Iterable)
        found = []
        for number, item in enumerate([instances] if is_one else instances, 1):
            is_path = isinstance(item, str | os.PathLike)
            found += (
                _read(Path(item), objective) if is_path else [Given(str(number), "given", item)]
            )
    if not found:
        raise InputError("instances is empty; give at least one")
    for item in found:
        _require_instance(item.made, f"instance {item.name!r} is")
    return found


def generated(
    generator: Callable[..., Any], sizes: Mapping[int, int], first_seed: int
) -> list[Given]:
    """Call ``generator(jobs, seed)`` for so many seeds of each size."""
    family = getattr(generator, "__name__", "generator").strip("<>")
    found = []
    for jobs, count in sizes.items():
        for seed in range(first_seed, first_seed + count):
            _require_instance(made := generator(jobs, seed), f"{family}({jobs}, {seed}) returns")
            found.append(Given(f"{family}-n{jobs}-seed{seed}", family, made, seed))
    return found


def _read(path: Path, objective: Any) -> list[Given]:
    found = []
    for file in files_in([path]):
        instances = read_all(file, objective=objective)
        for index, instance in enumerate(instances, 1):
            forget_table(instance)
            name = str(file) if len(instances) == 1 else f"{file}#{index}"
            found.append(Given(name, path.name or str(path), instance))
    return found


def _require_instance(value: Any, subject: str) -> None:
    if not isinstance(value, Instance):
        raise InputError(
            f"{subject} a {type(value).__name__}, not an Instance; make one with Instance or read"
        )
