"""The command line. Its modules import NumPy and the solvers only inside functions."""

import gc
import os
import sys
from contextlib import suppress


def main() -> None:
    """Run the `onemachine` command."""
    gc.set_threshold(50_000)  # Imports make many objects and no garbage.
    from onemachine.cli.app import app, keep_only_command

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A name must not crash a terminal that cannot show it.
            stream.reconfigure(errors="backslashreplace")
    keep_only_command(sys.argv[1:])
    try:
        app(prog_name="onemachine")
    except SystemExit as end:
        supervise = sys.modules.get("onemachine.control.supervise")
        if supervise and supervise.has_stragglers():
            # An ordinary exit would wait for the solver that ignored its stop.
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
            os._exit(end.code if isinstance(end.code, int) else 0)
        gc.freeze()  # Python would search all objects for garbage once more as it exits.
        raise
