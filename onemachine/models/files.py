"""The MILP models as LP and MPS files, for any solver.

HiGHS writes them, with 15 digits where PuLP has 12. A model that needs more is refused.
"""

import re
import tempfile
from pathlib import Path

import highspy

from onemachine.control.run import DEFAULT_MEMORY_LIMIT
from onemachine.models.formulations.building import built
from onemachine.problem.errors import InputError, NotApplicableError, unknown
from onemachine.problem.instance import Instance
from onemachine.problem.objectives import Objective

# The formats, each with its last line.
FORMATS = {"lp": "\nend\n", "mps": "\nENDATA\n"}
DIGITS = 15
# CBC and PuLP do not read all of the short forms that HiGHS writes.
SPELLINGS = {
    "lp": {
        "\nmin\n": "\nMinimize\n",
        "\nst\n": "\nSubject To\n",
        "\nsemi\n": "\n",
        "\ngen\nend": "\nend",
        "\nbin\ngen\n": "\ngen\n",
        "\nbin\n": "\nBinaries\n",
        "\ngen\n": "\nGenerals\n",
    },
    "mps": {"\n LI ": "\n LO ", "\n UI ": "\n UP "},
}
# An objective or a row without a variable, which GLPK refuses in an LP file.
EMPTY_SUM = re.compile(r"^( \w+:) *(?=[<>=]|$)", re.MULTILINE)


def model_text(
    instance: Instance,
    objective: str | Objective = "weighted-tardiness",
    format: str = "lp",
    *,
    formulation: str | None = None,
    starts: str = "all",
    horizon: float | None = None,
    relaxed: bool = False,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
) -> str:
    """Return a formulation as a file: by default "time-indexed", or for lateness "disjunctive".

    `starts` and `horizon` are those of `time_indexed_highs`.
    """
    if not isinstance(format, str) or format not in FORMATS:
        raise unknown("model format", format, FORMATS)
    model = built(instance, objective, formulation, starts, horizon, relaxed, None, memory_limit)
    program = model.stated.program
    _require_exact(program.largest_number)
    solver = program.in_highs(relaxed, model.scale)
    named, columns = solver.getLp(), program.names("columns")
    named.col_names_, named.row_names_ = columns, program.names("rows")
    solver.passModel(named)
    text = _written(solver, format)
    for theirs, usual in SPELLINGS[format].items():
        text = text.replace(theirs, usual)
    return EMPTY_SUM.sub(rf"\1 0 {columns[0]} ", text) if format == "lp" else text


def _written(solver: highspy.Highs, format: str) -> str:
    """HiGHS writes only to a file, and does not notice when the disk is full."""
    cause = "it may be full"
    try:
        with tempfile.TemporaryDirectory() as folder:
            solver.writeModel(str(path := Path(folder, f"model.{format}")))
            if (text := path.read_text()).endswith(FORMATS[format]):
                return text
    except OSError as error:
        cause = str(error.strerror)
    raise InputError(
        f"the model could not be written whole to the temporary folder ({cause}); "
        "make room there, or name another folder in the variable TMPDIR"
    )


def _require_exact(largest: float) -> None:
    """`largest` is the greatest size of a number in the model, in scaled integers."""
    if (digits := len(str(round(largest)))) > DIGITS:
        raise NotApplicableError(
            f"the model has numbers of {digits} digits, and a solver's file is exact to {DIGITS}; "
            "count time from the first release, or use coarser times or weights"
        )
