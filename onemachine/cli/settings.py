"""Flags from a TOML file and to one, and the refusal of a flag that is given twice."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand

from onemachine.cli.printing import note
from onemachine.io.formats.files import check_target, expanded, read_bytes, write_whole
from onemachine.problem.errors import InputError, unknown

# The flags of one day or one run, which are not saved.
OF_THE_DAY = (
    *("start", "now", "running", "loaded", "break", "earliest", "warm-start"),
    *("output", "plot", "plot-history", "journal", "json", "full", "settings", "save-settings"),
)
PATHS = (
    *("changeovers", "changeover-costs", "forbidden", "shifts", "breaks", "products"),
    *("warm-start", "output", "plot", "plot-history", "journal"),
)
# The command line replaces only the entries of these that have the same name before "=".
BY_NAME = ("column", "where", "option", "ignore", "accept", "at-most")


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self._flags(ctx, args)
        if "settings" in given:
            args = [*_arguments(given["settings"], given, ctx), *args]
        if "save-settings" in given:
            if not given["save-settings"].lower().endswith(".toml"):
                raise InputError("--save-settings: end the file's name in .toml")
            check_target(given["save-settings"])
            ctx.meta[__name__] = self._flags(ctx, args)
        return super().parse_args(ctx, args)

    def _flags(self, ctx: Any, args: list[str]) -> dict[str, Any]:
        """Return the texts of the flags that are given."""
        values, _, order = self.make_parser(ctx).parse_args(args=[*args])
        counts = Counter(param for param in order if param.param_type_name == "option")
        for param, count in counts.items():
            if count > 1 and not (param.multiple or getattr(param, "is_flag", False)):
                raise InputError(f"--{_key(param)} is given {count} times; keep one")
        return {_key(param): values[str(param.name)] for param in counts}

    def invoke(self, ctx: Any) -> Any:
        """Flags are saved once they have given a result, even if that is "infeasible"."""
        try:
            result = super().invoke(ctx)
        except (typer.Exit, KeyboardInterrupt):
            _save(ctx)
            raise
        _save(ctx)
        return result


def _key(param: Any) -> str:
    return str(max(param.opts, key=len)).removeprefix("--")


def _options(command: Any) -> dict[str, Any]:
    return {_key(x): x for x in command.params if x.param_type_name == "option"}


def _is_path(key: str, text: str, folder: Path) -> bool:
    """Shifts may be given as a file or as hours."""
    is_hours = key == "shifts" and not os.path.isfile(folder / expanded(text)) and ":" in text
    return key in PATHS and text != "none" and not is_hours


def _arguments(file: str, given: dict[str, Any], ctx: Any) -> Iterator[str]:
    """Yield a file's flags, but for those that are `given` or are only for other commands."""
    import tomllib

    try:
        settings = tomllib.loads(read_bytes(file)[1].decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{file} is not valid TOML in UTF-8: {error}; correct it") from None
    commands = map(_options, ctx.parent.command.commands.values())
    known = [key for own in commands if "settings" in own for key in own if "settings" not in key]
    own, folder = _options(ctx.command), expanded(file).parent
    for name, value in settings.items():
        if (key := name.replace("_", "-")) not in known:
            raise InputError(f"{file}: {unknown('key', name, known)}")
        if key not in own or (key in given and key not in BY_NAME):
            continue
        if isinstance(value, dict):
            value = [f"{left}={right}" for left, right in value.items()]
        if isinstance(value, bool) != own[key].is_flag:
            kind = "true or false" if own[key].is_flag else "a text or a number"
            raise InputError(f"{file}: {name} must be {kind}")
        if own[key].is_flag:
            yield from [f"--{key}"] * value
            continue
        if isinstance(value, list) and not own[key].multiple:
            raise InputError(f"{file}: {name} takes one value, and no list")
        replaced = set(map(_name_in, given.get(key, ())))
        for text in map(str, value if isinstance(value, list) else [value]):
            if _name_in(text) not in replaced:
                yield f"--{key}={folder / expanded(text) if _is_path(key, text, folder) else text}"


def _name_in(entry: str) -> str:
    return entry.partition("=")[0].rstrip("! ").casefold()


def _save(ctx: Any) -> None:
    if (flags := ctx.meta.get(__name__)) is None:
        return
    import tomli_w

    file, own, settings = flags["save-settings"], _options(ctx.command), {}

    def stored(key: str, text: Any) -> Any:
        if isinstance(text, str) and _is_path(key, text, Path()):
            with suppress(ValueError):  # On Windows, no path leads to another drive.
                return Path(os.path.relpath(expanded(text), expanded(file).parent)).as_posix()
            return os.path.abspath(expanded(text))
        value = ctx.params[own[key].name]
        return value if isinstance(value, int | float) else text

    for key, value in flags.items():
        if key not in OF_THE_DAY:
            entries = [stored(key, x) for x in (value if own[key].multiple else [value])]
            settings[key] = entries if key in BY_NAME or entries[1:] else entries[0]
    write_whole(file, tomli_w.dumps(settings))
    note(f"Wrote {file}.")
