"""Checking a picture's path before the work, and saving it after."""

from pathlib import Path
from typing import Any

from onemachine.cli.printing import note
from onemachine.io.files import check_target


def check_picture(path: Path | None, source: Path) -> None:
    if path is not None:
        from onemachine.plot.canvas import format_of

        check_target(path, [source])
        format_of(path)


def save_picture(axes: Any, path: Path) -> None:
    from onemachine.plot.canvas import save

    save(axes, path)
    note(f"Wrote {path}.")
