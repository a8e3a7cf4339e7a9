"""The `onemachine` command and its subcommands."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from onemachine import __version__
from onemachine.cli import analyse, example, generate, planning, proofs, solve, study, validate
from onemachine.cli import compile as compiling
from onemachine.cli.exits import exit_statuses
from onemachine.cli.settings import Command


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        with exit_statuses():
            return super().invoke(ctx)


# Plain help: loading Rich for it would double the time to answer.
app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"onemachine {__version__}")
        raise typer.Exit


@app.callback()
def onemachine(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Schedule one machine: exact, fast, and able to prove its answers.

    Exit status: 0 a result; 1 infeasible, or a check failed; 2 bad input; 130 Ctrl-C.
    """


for _command in (
    solve.solve,
    planning.replan,
    planning.compare,
    analyse.bound,
    analyse.pareto,
    proofs.check,
    validate.validate,
    proofs.certify,
    proofs.verify,
    example.example,
    generate.generate,
    study.study,
    analyse.export,
    analyse.methods,
    compiling.compile,
):
    app.command(cls=Command)(_command)


def keep_only_command(arguments: list[str]) -> None:
    """Spare a tenth of a small solve by building one command. Settings need all commands' flags."""
    named = [
        x for x in app.registered_commands if [getattr(x.callback, "__name__", "")] == arguments[:1]
    ]
    if named and not any(text.startswith("--settings") for text in arguments):
        app.registered_commands = named
