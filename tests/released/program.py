"""A user's program, written against 0.1.1, with every public name and every flag.

Run by 0.1.1 in an empty folder, it printed `program.txt` and wrote the files in `0.1.1`. It prints
only what has one right answer, so no timings and no choice between equally good schedules. One
upgrade step is applied: `starts="early"`, where it prints the columns of a time-indexed model.
"""

import json
import pickle
import shlex
import warnings
from datetime import datetime
from pathlib import Path

import pandas as pd
import pulp
from ortools.sat.python import cp_model
from typer.testing import CliRunner

import onemachine as om
from onemachine.cli.app import app

JOBS = om.Instance(
    names=["cut", "weld", "paint", "pack"],
    release=[4, 2, 14, 13],
    processing=[1, 5, 1, 8],
    due=[5, 7, 15, 21],
    weight=[3, 1, 2, 1],
)
EQUAL = om.Instance(processing=3, release=[0, 1], due=[6, 4], weight=[2, 1])
DATED = om.Instance(
    names=["Gehäuse", "=shaft", "lid"],
    processing=[90, 45.5, 60],
    release=[0, 30, 0],
    due=[200, 80, 120],
    weight=[1, 2.5, 1],
    precedences=[("=shaft", "lid")],
    start=10,
    calendar=om.Calendar(origin=datetime(2027, 3, 1, 6), unit="minutes"),
)
TAILS = om.Instance(release=[1, 1, 3, 0, 3], processing=[8, 1, 2, 1, 1], tail=[0, 10, 0, 0, 9])
LIMITS = {"time_limit": 60, "threads": 1, "memory_limit": 10**9}


def show(label, *values):
    print(f"{label}:", *(x.tolist() if hasattr(x, "tolist") else x for x in values))


def raised(function, *arguments, **options):
    kinds = (om.validate.CertificateError, om.NotApplicableError, om.InputError, om.SolverError)
    try:
        function(*arguments, **options)
    except kinds as error:
        return next(kind.__name__ for kind in kinds if isinstance(error, kind))


def instances():
    show("columns", DATED.processing, DATED.release, DATED.due, DATED.weight, TAILS.tail)
    show("others", DATED.names, DATED.precedences, DATED.start, len(DATED), repr(EQUAL))
    show("calendar", DATED.calendar.date(90), DATED.calendar.time(datetime(2027, 3, 2)))
    frame = pd.DataFrame({"job": ["a", "b"], "p": [2, 3], "ship": [4, 4]})
    show("frame", om.Instance.from_frame(frame, columns={"due": "ship"}).due)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        om.Instance(processing=[1 / 3])
    show("rounded", caught[0].category is om.RoundingWarning)
    show("errors", raised(om.Instance, processing=[-1]), raised(om.solve, JOBS, "twt", "baptiste"))
    early = om.Schedule.from_order(JOBS, ["weld", "cut", 3, 2])
    show("schedule", early.order, early.start, early.end, early.lateness, early.instance == JOBS)
    show("starts", om.Schedule.from_starts(JOBS, [4, 5, 14, 15.5]).value("weighted-completion"))


def solving():
    seen = []
    result = om.solve(
        JOBS, "lmax", "auto", warm_start=range(4), gap=0, absolute_gap=0, seed=1, **LIMITS,
        progress=seen.append,
    )  # fmt: skip
    show("result", result.objective, result.method, result.status, result.value, result.bound)
    show("more", result.gap, result.interrupted, result.seconds >= 0, type(result.stats).__name__)
    show("progress", isinstance(seen[-1], om.Progress), seen[-1].gap, result.history[-1].value)
    show("types", isinstance(result, om.Result), [str(status) for status in om.Status])
    pair = om.solve(om.Instance(processing=[10, 2], release=[0, 1], due=[10, 3]))
    show("reason", pair.critical_jobs, pair.reason)
    for name in ("cmax", "wtmax", "twt", "tt", "twc", "wu", "worst-min-lateness"):
        show(name, om.solve(DATED if name[:5] != "worst" else JOBS, name).value)
    for name in ("worst-makespan", "worst-total-completion", "worst-late-jobs"):
        show(name, om.solve(EQUAL, name).value)
    show("limit", *(om.solve(JOBS, "makespan", max_lateness=x).status for x in (2, 3)))
    show("penalty", om.solve(JOBS, om.MaxPenalty(lambda job, end: (job + 1) * end)).value)
    show("option", om.solve(TAILS, method="kernel-bnb", raise_to="latest").value)
    show("bound", om.bound(JOBS, "lmax", "preemptive", **LIMITS), om.bound(EQUAL, "twt", "lp"))
    front = om.pareto(JOBS, "auto", warm_start=result, seed=0, **LIMITS)
    show("front", front, isinstance(front, om.Front), isinstance(front[0], om.Point), front.method)
    show("point", front[0].makespan, front[0].max_lateness, front[0].schedule.order)
    method = next(row for row in om.methods("twt", kind="solve") if row.name == "baptiste")
    show("method", isinstance(method, om.Method), method.objective, method.kind, method.exact)
    show("needs", method.conditions, method.cost, method.options, method.reference)
    show("applies", method.applies(JOBS), bool(method.summary))
    Path("instance.pickle").write_bytes(pickle.dumps(DATED))
    Path("result.pickle").write_bytes(pickle.dumps(om.solve(DATED, "twt")))


def files():
    for suffix in ("csv", "tsv", "xlsx", "json"):
        for name, jobs in (("jobs", JOBS), ("dated", DATED), ("tails", TAILS)):
            om.io.write_instance(jobs, f"{name}.{suffix}")
        om.io.write_plan(om.solve(DATED, "twt"), f"plan.{suffix}")
        show(suffix, om.read(f"jobs.{suffix}") == JOBS, om.io.read(f"tails.{suffix}") == TAILS)
        show("plan", om.io.read_plan(f"plan.{suffix}", DATED).start)
    Path("two.txt").write_text("1 2\n3 1\n2 9\n\n4 4\n1 1\n3 3\n")
    show("all", [jobs.due.tolist() for jobs in om.io.read_all("two.txt", format="orlib", jobs=2)])
    result = om.solve(JOBS)
    axes = om.plot.gantt(result, ax=None)
    om.plot.save(axes, "gantt.svg")
    drawn = om.plot.front(om.pareto(JOBS)), om.plot.history(result)
    show(
        "axes",
        *(type(x).__name__ for x in (*drawn, om.plot.lp_solution(om.models.solve_lp(EQUAL)))),
    )


def checking():
    plan = om.validate.check_plan(JOBS, [1, 0, 3, 2], "lmax", time_limit=60)
    show("plan", plan.ok, plan.value, plan.optimum, plan.excess, plan.best.value, plan.reading)
    plan = om.validate.check_plan(JOBS, starts=[3, 2, 14, 15], objective="cmax", max_lateness=9)
    show("faults", isinstance(plan, om.validate.PlanReport), plan.violations, plan.schedule)
    report = om.validate.cross_check(JOBS, methods=["carlier"], skip=["milp"], seed=1, **LIMITS)
    show("report", repr(report), report.ok, report.disagreements, report.undecided, report.skipped)
    check = report.checks[0]
    show("check", *check[:5], check.detail, isinstance(check, om.validate.Check))
    show("verdicts", isinstance(report, om.validate.Report), [*map(str, om.validate.Verdict)])
    claim = om.validate.check_claim(
        om.bound, "lmax", claim="bound", instances=20, jobs=4, equal_lengths=True, precedences=True,
        edge_cases=True, where=lambda jobs: len(jobs) > 1, seed=3, time_limit=60, save=None,
    )  # fmt: skip
    show("claim", claim, isinstance(claim, om.validate.ClaimReport), claim.counterexample)
    show("refuted", om.validate.check_claim(lambda jobs: jobs.due.argsort(kind="stable")).reason)
    show("shrunk", om.validate.shrink(JOBS, lambda jobs: jobs.processing.sum() > 6, attempts=500))
    certificate = om.validate.certify(JOBS, om.solve(JOBS), time_limit=60, memory_limit=10**9)
    show("verified", om.validate.verify(JOBS, certificate, objective="lmax"))
    show("forged", raised(om.validate.verify, JOBS, certificate | {"value": 2}))


def models():
    built = om.models.cp_sat_model(JOBS, "twt", warm_start=range(4), horizon=50, memory_limit=1e9)
    built.model.add(built.end[3] <= built.start[2])
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.solve(built.model)
    show("cp-sat", built.schedule(solver).value("twt"), solver.value(built.objective))
    show("scales", built.time_scale, built.value_scale, len(built.interval))
    milp = om.models.milp_model(JOBS, warm_start=range(4), horizon=50)
    milp.problem.solve(pulp.HiGHS(msg=False))
    show("milp", milp.schedule().value(), len(milp.start), len(milp.before), milp.lateness.name)
    native = om.models.time_indexed_highs(
        EQUAL, "twt", starts="early", relaxed=False, warm_start=[0, 1]
    )
    native.highs.run()
    show("highs", native.schedule().value("twt"), native.job, native.start)
    portable = om.models.time_indexed_pulp(EQUAL, starts="early")
    portable.problem.solve(pulp.HiGHS(msg=False))
    show("pulp", portable.schedule().value("twt"), list(portable.variables))
    lp = om.models.solve_lp(EQUAL, "twt", starts="early", **LIMITS)
    show(
        "lp", lp, lp.job, lp.start, lp.fraction, lp.times, lp.job_duals.sum() + lp.time_duals.sum()
    )
    kinds = ("CpSatModel", "MilpModel", "HighsModel", "PulpModel", "LpResult")
    made = (built, milp, native, portable, lp)
    show("kinds", all(isinstance(x, getattr(om.models, kind)) for x, kind in zip(made, kinds)))
    show("text", "x_0_0" in om.models.model_text(EQUAL, "twt", "mps", relaxed=True))
    show("theta", om.models.start_times(EQUAL))


def papers():
    dual = om.bounds.solve_dual(JOBS, "max-lateness", barred=None)
    show("dual", dual.value, dual.job, isinstance(dual, om.bounds.Dual), len(dual.schedule))
    found = om.heuristics.kernel_analysis(TAILS, order=None)
    show("kernel", found.max_lateness, found.kernel, found.overflow, found.delaying, found.bound)
    show("blocks", found.blocks, found.emerging, isinstance(found, om.heuristics.KernelAnalysis))
    show("neighbours", list(om.heuristics.neighbours([0, 1, 2], moves="interchange")))
    show("shifts", om.heuristics.best_left_shifts(EQUAL, [0, 1], [1]).value("twt"))
    show("pareto", om.polynomial.is_pareto_case(JOBS), om.polynomial.forced_run(JOBS))
    show("least", om.polynomial.least_makespan(JOBS, 7, strict=True).value("makespan"))
    show("dominated", om.bnb.is_dominated(EQUAL, 0, 1, 1, 4))


def studies():
    family = om.studies.FAMILIES["weighted"]
    show("family", isinstance(family, om.studies.Family), family.objective, family.parameters)
    show("drawn", om.studies.generate("equal-stated", 4, seed=2, p=5))
    show("batch", om.studies.run_batch(dict, {"a": {"x": 1}}, workers=1, journal="batch.jsonl"))
    study = om.studies.run_study(
        "integrality", families=["equal-tight"], jobs=[4], parameters={"p": [5]}, seeds=2, workers=1
    )
    show("study", isinstance(study, om.studies.Study), study.name, len(study.rows), study.failures)
    show("tables", list(study.tables), study.to_dict()["format"])


READING = "--format csv --unit minutes --date-order dmy --decimal comma --encoding cp1252"
ORDERS = f"orders.csv --column due=Ship --start '2027-03-01 06:00' {READING}"
COMMANDS = f"""
solve {ORDERS} --objective twt --json | status value bound unit
solve jobs.xlsx --sheet Jobs --method milp --option solver=HiGHS --threads 1 --json | value method
solve rows.txt --columns r,p,d --gap 0 --absolute-gap 0 --seed 1 --memory-limit 1GB --json | value
solve two.txt --format orlib --jobs 2 --index 2 --objective twt --time-limit 9 --json | value
solve jobs.csv --objective makespan --max-lateness 2 --json | status value
solve dated.json --warm-start plan.csv --full --plot plan.png --plot-history history.svg |
solve two.txt --format orlib --jobs 2 --all --workers 1 --output results.csv |
solve dated.json dated.csv jobs.csv --workers 1 --journal solve.jsonl --output results.json |
solve jobs.csv dated.csv --workers 1 --scheduler unused |
bound jobs.csv --objective twt --method lp --plot lp.svg --threads 1 --time-limit 9 --json | bound
bound equal.csv --objective twt --method rounding --option variant=plain --memory-limit 1GB |
pareto jobs.csv --method cp-sat --seed 1 --threads 1 --output front.json --json | complete
pareto dated.json --warm-start plan.json --time-limit 9 --output front.csv --plot front.svg |
check dated.json plan.xlsx --objective twt --time-limit 9 --json | feasible value optimum
check dated.json plan.tsv --objective makespan --max-lateness 0 |
certify jobs.csv --output lateness.json --time-limit 9 --memory-limit 1GB |
certify equal.csv --objective twt --output tardiness.json |
verify jobs.csv lateness.json --objective lmax --json | optimum
generate equal-tight --jobs 3 --p 5 --seed 2 --count 2 --output drawn |
generate weighted --jobs 3 --parameter alpha=1 --output weighted.csv |
export equal.csv --objective twt --relaxed --memory-limit 1GB --output model.lp |
methods twt --json |
methods --objective lmax |
validate --instances 6 --workers 1 --output mixed --json | ok instances
validate --instances 4 --jobs 3 --seed 7 --objective twt --models-every 2 --skip lp --workers 1 \
    --output chosen --json | ok counts
validate dated.json jobs.csv --method hybrid --time-limit 9 --memory-limit 1GB --workers 1 \
    --allow-undecided --output files --json | ok counts
validate --generator weighted --parameter alpha=1 --jobs 4 --instances 2 --objective makespan \
    --max-lateness 500 --workers 1 --output generated --json | ok counts
study integrality --generator equal-stated --jobs 4 --p 5 --seeds 2 --seed 1 --method hybrid \
    --time-limit 9 --worst 1 --search 1 --workers 1 --output study --json | format
study bounds --generator weighted --jobs 3 --parameter alpha=1 --seeds 1 --workers 1 |
"""


def command_line():
    orders = (
        "Job;Duration (min);Ship;Weight\nBügel;90;01.03.2027 07:00;1,5\nRad;30;01.03.2027 06:45;2\n"
    )
    Path("orders.csv").write_text(orders, encoding="cp1252")
    Path("rows.txt").write_text("0 3 9\n1 5 6\n")
    om.io.write_instance(EQUAL, "equal.csv")
    for line in COMMANDS.strip().splitlines():
        command, keys = line.split("|")
        result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        answer = json.loads(result.stdout) if keys else {}
        show(" ".join(command.split()), result.exit_code, *(answer[key] for key in keys.split()))


if __name__ == "__main__":
    for part in (instances, solving, files, checking, models, papers, studies, command_line):
        part()
