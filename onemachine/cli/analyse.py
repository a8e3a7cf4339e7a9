"""`onemachine bound`, `pareto`, `export` and `methods`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from onemachine.cli.goals import settled
from onemachine.cli.options import (
    AsJson,
    DefaultGoal,
    File,
    Formulation,
    MemoryLimit,
    MethodName,
    MethodOptions,
    ObjectiveName,
    Seed,
    Threads,
    TimeLimit,
    method_options,
    option,
    size_in_bytes,
    threads_for,
)
from onemachine.cli.pictures import check_picture, save_picture
from onemachine.cli.printing import emit, note, print_json, print_table, say
from onemachine.cli.reading import Reading, ask_if_past, note_reading, reads_jobs
from onemachine.io.formats.files import check_target, write_whole
from onemachine.io.questions import asking
from onemachine.io.text import counted, json_text, shown
from onemachine.problem.errors import InputError


@reads_jobs
def bound(
    file: File,
    reading: Reading,
    objective: DefaultGoal = None,
    method: MethodName = "auto",
    formulation: Formulation = None,
    time_limit: TimeLimit = 60.0,
    plot: Annotated[Path | None, option("With --method lp: draw its solution.", "PICTURE")] = None,
    threads: Threads = None,
    memory_limit: MemoryLimit = "4GB",
    method_option: MethodOptions = None,
    as_json: AsJson = False,
) -> None:
    """Print a lower bound on the optimum."""
    import onemachine as om
    from onemachine.control.run import Settings
    from onemachine.problem.goals import find_objective
    from onemachine.solving.bounds import find_bound

    check_picture(plot, file)
    if plot and method != "lp" and not formulation:
        raise InputError("--plot draws the LP's solution; add --method lp")
    instance, objective = reading.read_with_goal(file, settled(objective, method))
    note_reading(instance)
    chosen = {"formulation": formulation} if formulation else {}
    options = method_options(method_option) | chosen
    settings = Settings(
        time_limit, 0, threads, memory_limit=size_in_bytes(memory_limit), options=options
    )
    if plot:
        from onemachine.models.formulations.relaxation import relaxation

        starts = options.get("starts", "all")
        lp = relaxation(instance, objective, options.get("formulation"), settings, starts)
        save_picture(om.plot.lp_solution(lp), plot)
        value, method, limit = lp.value, "lp", None if lp.solved else "time_limit"
    else:
        value, method, limit = find_bound(instance, objective, method, settings)
    name = find_objective(objective).name
    if as_json:
        print_json(
            {
                "objective": name,
                "method": method,
                **chosen,
                "bound": value,
                "complete": not limit,
                "stopped_by": limit,
            }
        )
    elif value == float("inf"):
        say(f"no schedule keeps all the rules ({method})")
    else:
        cut = f"; cut short by {limit.replace('_', ' ')}, so it may be far too low" if limit else ""
        say(f"{name} is at least {shown(value)} ({', '.join([method, *chosen.values()])}{cut})")


@reads_jobs
def pareto(
    file: File,
    reading: Reading,
    objectives: Annotated[
        str, option("Two objectives, as twt,total-setup.", "NAME,NAME")
    ] = "makespan,max-lateness",
    method: MethodName = "auto",
    time_limit: TimeLimit = 60.0,
    warm_start: Annotated[Path | None, option("A plan to begin from.", "PLAN")] = None,
    output: Annotated[
        Path | None, option("Write the points; .json has their plans.", "FILE")
    ] = None,
    plot: Annotated[Path | None, option("Draw the front: .png, .svg or .pdf.", "PICTURE")] = None,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """List the trade-off between two objectives, and the limit that gives each point's plan."""
    import onemachine as om
    from onemachine.io.write.files import suffix_of, write_table
    from onemachine.io.write.records import front_columns, front_document
    from onemachine.solving.limits import read_pair

    check_picture(plot, file)
    if output is not None:
        check_target(output, [file, warm_start])
        suffix_of(output)
    pair = [name.strip() for name in objectives.split(",")]
    first, second = (goal.name for goal in read_pair(pair))
    with asking():
        instance, _ = reading.read_with_goal(file, second, None, [first])
        ask_if_past(instance)
        order = None if warm_start is None else reading.order_in(warm_start, instance)
    note_reading(instance)
    threads = threads_for(threads, method, len(instance))
    front = om.pareto(
        instance,
        method,
        objectives=pair,
        time_limit=time_limit,
        warm_start=order,
        seed=seed,
        threads=threads,
    )
    columns = front_columns(front)
    flags = [shlex.quote(f"{second}={shown(point.values[1])}") for point in front]
    state = "complete" if front.complete else "cut short, so points may be missing or beaten"
    head = f"{counted(len(front), 'point')}: {state}"
    try:
        if output is not None and suffix_of(output) == ".json":
            write_whole(output, json_text(front_document(front)))
        elif output is not None:
            write_table(output, list(columns.items()))
        if plot:
            save_picture(om.plot.front(front), plot)
    finally:  # A full disk must not cost the result.
        if as_json:
            print_json(front_document(front))
        else:
            say(f"{head} ({front.method}, {front.seconds:.3f} s)")
            if front.assumption:
                say(f"This assumes that {front.assumption}.")
            if len(front):
                goal = shlex.quote(first)
                say(f"For a point's plan, solve with --objective {goal} and its --at-most.\n")
                print_table([*columns, "--at-most"], zip(*columns.values(), flags))
    if front.interrupted:
        raise KeyboardInterrupt


@reads_jobs
def export(
    file: File,
    reading: Reading,
    output: Annotated[
        Path | None, option("A .lp or .mps file. Default: print LP.", "MODEL")
    ] = None,
    objective: ObjectiveName = "weighted-tardiness",
    formulation: Formulation = None,
    starts: Annotated[str, option("Time-indexed: all steps of time, or early.", "SET")] = "all",
    horizon: Annotated[float | None, option("When every job must have ended.", "TIME")] = None,
    relaxed: Annotated[bool, option("Write the LP relaxation.", None, "--relaxed")] = False,
    memory_limit: MemoryLimit = "4GB",
) -> None:
    """Write a model for any solver: by default time-indexed, or for max-lateness disjunctive."""
    from onemachine.models.files import FORMATS, model_text

    kind = "lp" if output is None else output.suffix.lower()[1:]
    if output is not None:
        check_target(output, [file])
        if kind not in FORMATS:
            raise InputError(f"{output}: a model's name must end in .lp or .mps")
    size = size_in_bytes(memory_limit)
    text = model_text(
        reading.read(file, objective),
        objective,
        kind,
        formulation=formulation,
        starts=starts,
        horizon=horizon,
        relaxed=relaxed,
        memory_limit=size,
    )
    if output is None:
        emit(text)
    else:
        write_whole(output, text)
        note(f"Wrote {output}.")


def methods(
    name: Annotated[str | None, typer.Argument(metavar="[OBJECTIVE]", help="Default: all.")] = None,
    objective: Annotated[str | None, option("The same as OBJECTIVE.", "NAME")] = None,
    as_json: AsJson = False,
) -> None:
    """List the objectives, and the methods and bounds of each."""
    from onemachine.problem.blends import Blend
    from onemachine.problem.goals import find_objective
    from onemachine.problem.objectives import OBJECTIVES, MaxPenalty
    from onemachine.problem.sum_penalty import SumPenalty
    from onemachine.solving.table import KINDS
    from onemachine.solving.table import methods as table

    chosen = name or objective
    goals: list[Any] = list(OBJECTIVES.values())
    if chosen:
        classes = {"blend": Blend, "max-penalty": MaxPenalty, "sum-penalty": SumPenalty}
        goals = [classes.get(chosen) or find_objective(chosen)]
    rows = {goal: [row for kind in KINDS for row in table(chosen or goal, kind)] for goal in goals}
    if as_json:
        keys = (
            "name",
            "objective",
            "kind",
            "exact",
            "reference",
            "summary",
            "cost",
            "conditions",
            "options",
        )
        print_json(
            {
                "methods": [
                    {key: getattr(row, key) for key in keys} for goal in goals for row in rows[goal]
                ]
            }
        )
        return
    for goal in goals:
        aliases = "".join(f" ({alias})" for alias in goal.aliases)
        say(f"{getattr(goal, 'name', chosen)}{aliases}: {goal.formula}")
        lines = [
            (
                f"  {row.name}",
                row.kind if row.kind != "solve" else "exact" if row.exact else "heuristic",
                "; needs ".join([row.summary, *row.conditions]),
            )
            for row in rows[goal]
        ]
        print_table(("  method", "kind", "summary"), lines)
        say()
