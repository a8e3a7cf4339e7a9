"""`onemachine compile`: build all machine code ahead of its first use."""

import warnings

import typer

from onemachine.cli.exits import FAILED
from onemachine.cli.printing import note, say


def compile() -> None:
    """Compile every algorithm now, for containers and clusters."""
    from onemachine.cli.samples import calls
    from onemachine.compiled.cache import failures
    from onemachine.control.plain import end_tries

    end_tries()
    for call in calls():
        with warnings.catch_warnings(action="ignore"):
            call()
        if failures:
            note(f"error: {failures[0]}")
            raise typer.Exit(FAILED)
    say("Every algorithm is compiled.")
