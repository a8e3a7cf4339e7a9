"""The MILP models as LP and MPS files, for any solver."""

import tempfile
from pathlib import Path

from onemachine.control.run import DEFAULT_MEMORY_LIMIT
from onemachine.models.disjunctive import milp_model
from onemachine.models.time_indexed.builders import time_indexed_highs, write_named
from onemachine.problem.errors import unknown
from onemachine.problem.instance import Instance
from onemachine.problem.objectives import find_objective

FORMATS = ("lp", "mps")


def model_text(
    instance: Instance,
    objective: str = "weighted-tardiness",
    format: str = "lp",
    *,
    relaxed: bool = False,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> str:
    """Return the disjunctive model for lateness, or the time-indexed one for sums, as a file."""
    if format not in FORMATS:
        raise unknown("model format", format, FORMATS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model.{format}")
        if find_objective(objective).name == "max-lateness":
            problem = milp_model(instance, memory_limit=memory_limit).problem
            write = problem.writeLP if format == "lp" else problem.writeMPS
            write(str(path), mip=not relaxed)
        else:
            model = time_indexed_highs(
                instance, objective, relaxed=relaxed, memory_limit=memory_limit
            )
            write_named(model, str(path))
        return path.read_text()
