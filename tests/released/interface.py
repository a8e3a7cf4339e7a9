"""List the public names, their arguments and attributes, and the flags of the installed release.

Run by 0.2.0, it printed `interface_0_2.txt`; `interface_0_3.txt` holds what 0.3.0 added.
"""

import inspect

import typer

import onemachine as om
from onemachine.cli.app import app


def described(name, value):
    yield name
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from described(f"{name}.{member}", getattr(value, member))
        return
    if inspect.isclass(value):
        own = (base for base in value.__mro__ if base.__module__.startswith("onemachine"))
        members = {x for base in own for x in (*vars(base), *inspect.get_annotations(base))}
        if not name.endswith("Penalty"):  # Of these two, only the arguments are public.
            yield from (f"{name}.{member}" for member in members if not member.startswith("_"))
    if inspect.isfunction(value) or name.endswith(("Instance", "Penalty", "Calendar")):
        for place, (word, parameter) in enumerate(inspect.signature(value).parameters.items()):
            by_place = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
            yield f"{name}({word}{f' at {place}' * by_place})"


def flags(name, command):
    yield from (f"{name} {flag}" for x in command.params for flag in x.opts if flag[0] == "-")
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(f"{name} {word}", inner)


def interface():
    return {*described("om", om), *flags("onemachine", typer.main.get_command(app))}


if __name__ == "__main__":
    print(*sorted(interface()), sep="\n")
