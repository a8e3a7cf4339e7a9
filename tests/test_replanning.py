"""`replan` against trying every order, and on the command line."""

import json
import random
from contextlib import nullcontext, suppress
from datetime import datetime, timedelta
from io import StringIO
from itertools import permutations

import numpy as np
import openpyxl
import pytest

import onemachine as om
from onemachine.control.shortcuts import without_shortcuts
from tests.support import cases, random_shop

OBJECTIVES = ("twt", "twc", "wu", "lmax", "wtmax", "cmax", "total-setup", {"tt": 1, "cmax": 2})


def moves(order, previous):
    ranks = [previous.index(name) for name in order if name in previous]
    longest = []
    for rank in ranks:
        longest.append(1 + max((x for x, other in zip(longest, ranks) if other < rank), default=0))
    return len(ranks) - max(longest, default=0)


def times(jobs, order, now, running):
    """Each job's start and end by steps of one unit, whatever the deadlines."""
    stands = {t for begin, end in jobs.breaks for t in range(begin, end)}
    setups = om.Schedule(jobs, jobs_in(jobs, order), jobs.processing, 1).setup
    time, found = now, {}

    def work(time, length):
        for _ in range(length):
            time = free(time) + 1
        return time

    def free(time):
        return free(time + 1) if time in stands else time

    for job in jobs_in(jobs, order):
        name, length = jobs.names[job], jobs.processing[job]
        if running and name == running[0]:
            time, length = free(time), running[1]
        else:
            fixed = jobs.fixed_start[job]
            time = free(
                int(
                    max(
                        work(time, setups[job]),
                        jobs.release[job],
                        fixed if fixed == fixed else time,
                    )
                )
            )
            while not jobs.pausable[job] and stands & {*range(time, time + length)}:
                time = free(time + 1)
        found[name] = time, (time := work(time, length))
    return found


def jobs_in(jobs, order):
    return np.array([jobs.names.index(name) for name in order])


def by_enumeration(jobs, previous, objective, now, running, freeze, max_moves, earliest):
    kept, best = [name for name in previous if name in jobs.names], None
    ahead = [running[0]] if running else []
    unchanged = times(jobs, [*dict.fromkeys([*ahead, *kept, *jobs.names])], now, running)
    if freeze is not None:
        ahead += [x for x in kept if unchanged[x][0] < now + freeze and x not in ahead]
    for order in permutations(jobs.names):
        if [*order[: len(ahead)]] != ahead or moves(order, previous) > (
            9 if max_moves is None else max_moves
        ):
            continue
        start, end = zip(*map(times(jobs, order, now, running).get, jobs.names))
        is_bad = any(
            order.index(jobs.names[a]) > order.index(jobs.names[b]) for a, b in jobs.precedences
        )
        for job, name in enumerate(jobs.names):
            is_bad |= end[job] > jobs.deadline[job]
            is_bad |= start[job] > jobs.fixed_start[job] and not (running and name == running[0])
            is_bad |= (
                bool(earliest)
                and name in kept
                and name != earliest
                and end[job] > max(jobs.due[job], unchanged[name][1])
            )
        if not is_bad:
            setups = om.Schedule(jobs, jobs_in(jobs, order), jobs.processing, 1).setup.tolist()
            late, w = [end[j] - jobs.due[j] for j in range(len(jobs))], jobs.weight
            value = (
                end[jobs.names.index(earliest)]
                if earliest
                else {
                    "twt": sum(a * max(x, 0) for a, x in zip(w, late)),
                    "twc": w @ end,
                    "wu": sum(a * (x > 0) for a, x in zip(w, late)),
                    "lmax": max(late),
                    "wtmax": max(a * max(x, 0) for a, x in zip(w, late)),
                    "cmax": max(end),
                    "total-setup": sum(setups)
                    - (setups[jobs.names.index(running[0])] if running else 0),
                }.get(str(objective), sum(max(x, 0) for x in late) + 2 * max(end))
            )
            best = value if best is None else min(best, value)
    return best


def check(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        try:
            jobs = random_shop(seed, jobs=(3, 5))
        except om.InputError:
            continue
        previous = rng.sample([*jobs.names, "gone"], len(jobs))
        now = min(
            jobs.start + rng.choice((0, 2, 5)), *(int(x) for x in jobs.fixed_start if x == x), 99
        )
        arguments = {
            "now": now,
            "running": rng.choice((None, None, (rng.choice(jobs.names), rng.randint(0, 4)))),
            "freeze": rng.choice((None, None, 1, 6)),
            "max_moves": rng.choice((None, 0, 1, 1, 2)),
            "earliest": rng.choice((None, None, None, rng.choice(jobs.names))),
        }
        objective = rng.choice(OBJECTIVES)
        with without_shortcuts() if seed % 10 == 0 else nullcontext():
            result = om.replan(jobs, previous, objective, **arguments)
        expected = by_enumeration(jobs, previous, objective, **arguments)
        assert (result.value, result.status) == (
            expected,
            "infeasible" if expected is None else "optimal",
        ), seed


def test_the_stored_cases():
    for case in cases("replans"):
        limits = {key: case.get(key) for key in ("max_moves", "earliest")}
        result = om.replan(
            om.Instance(**case["jobs"]), case["previous"], case["objective"], **limits
        )
        status = "infeasible" if case["optimum"] is None else "optimal"
        assert (result.status, result.value) == (status, case["optimum"]), case["name"]


def test_replans_agree_with_enumeration():
    check(range(120))


@pytest.mark.slow
def test_many_replans():
    check(range(120, 5120))


def test_a_limit_on_moves_holds_where_waiting_pays_and_in_later_stages():
    jobs = om.Instance(processing=[2, 2, 2], due=[30, 20, 10], names=list("abc"))
    assert om.replan(jobs, list("abc"), "et", max_moves=2).value == 0
    assert om.replan(jobs, list("abc"), "et", max_moves=1).value == 12  # a and b meet at 20.
    staged = om.replan(jobs.replace(due=[6, 4, 2]), list("abc"), "cmax", then="tt", max_moves=1)
    assert (
        staged.stages[1].value,
        moves([jobs.names[j] for j in staged.schedule.order], list("abc")),
    ) == (2, 1)
    with pytest.raises(om.NotApplicableError, match="a limit on moves"):
        om.replan(jobs, list("abc"), "twt", "cp-sat", max_moves=1)


def test_what_is_loaded_and_left_comes_from_the_previous_plan():
    monday = om.Instance(
        processing=[4, 4, 4],
        due=[4, 13, 17],
        family=list("xyy"),
        setup=5,
        loaded="x",
        names=list("abc"),
    )
    plan = om.Schedule.from_order(monday, list("abc"))
    idle = om.replan(monday.subset("c"), plan, now=13)
    assert (idle.loaded, idle.schedule.end.tolist()) == ("y", [17])
    busy = om.replan(monday.subset(["b", "c"]), plan, now=10, running="b")
    assert busy.schedule.end.tolist() == [13, 17]
    late = om.replan(monday.subset(["b", "c"]), plan, now=11, running=("b", 3), freeze=5)
    assert [x[:2] for x in late.changes] == [
        ("b", "newly late"),
        ("c", "newly late"),
        ("a", "gone"),
    ]
    assert late.changes[0][2:] == (9, 13, 11, 14)


PAINT = """job,family,duration (min),due,after
A,black,300,2027-03-01 12:00,
B,white,60,2027-03-02 09:00,A+4h
"""


@pytest.mark.parametrize("form", ["result", "csv", "xlsx", "json"])
def test_each_form_of_plan_gives_the_work_left_the_family_and_the_lags(form, tmp_path):
    def read(text, *breaks):
        hours = {"start": "2027-03-01 06:00", "shifts": "06:00-10:00, 10:30-14:00"}
        return om.read(StringIO(text), loaded="white", breaks=breaks, **hours)

    plan = om.solve(read(PAINT))
    if form != "result":
        om.io.write_plan(plan, path := tmp_path / f"plan.{form}")
        plan = path
    # At 07:00 four hours are left, of which a repair until 09:00 takes nothing away.
    broken = read(PAINT, "2027-03-01 07:00/09:00")
    result = om.replan(broken, plan, now="2027-03-01 07:00", running="A")
    assert broken.calendar.date(result.schedule.end[0]) == datetime(2027, 3, 1, 13, 30)
    with pytest.raises(om.InputError, match="has ended by now"):
        om.replan(broken, plan, now="2027-03-01 12:00", running="A")
    left = read(PAINT).subset(["B"])
    result = om.replan(left, plan, now="2027-03-01 12:00")
    assert result.loaded == "black"
    # A ended at 11:30, so B may start at 15:30, which is after the last shift.
    assert left.calendar.date(result.schedule.start[0]) == datetime(2027, 3, 2, 6)
    with pytest.raises(om.InputError, match=r"'B' had to wait until 2027-03-01 15:30.*cancelled"):
        om.replan(left, plan, now="2027-03-01 06:00")


def test_a_job_runs_on_before_time_zero():
    jobs = om.Instance(
        processing=[4, 3], due=[2, 5], deadline=[2, None], names=["A", "B"], start=-5
    )
    result = om.replan(jobs, ["A", "B"], "tt", running=("A", 4))
    assert (result.value, result.schedule.start.tolist()) == (0, [-5, 0])


def test_a_promise_keeps_a_limit_on_lateness():
    jobs = om.Instance(processing=[4, 3], due=[4, 9], names=["A", "B"])
    ends = [om.replan(jobs, ["B", "A"], "cmax", max_lateness=y, earliest="B").value for y in (0, 3)]
    assert ends == [7, 3]


def test_a_plan_in_another_unit_is_refused():
    monday = om.solve(om.Instance(processing=[2, 3], due=4))
    with pytest.raises(om.InputError, match="a factor of 60"):
        om.replan(om.Instance(processing=[120, 20], due=240), monday)


@pytest.mark.parametrize(
    ("previous", "arguments", "message"),
    [
        (["z"], {}, "shares no name"),
        (["1", "1"], {}, "repeated"),
        (["1"], {"running": "z"}, "no job 'z'"),
        (["1"], {"running": ("1", -1)}, "negative"),
        (["1"], {"running": "1"}, "give the time"),
        (["1"], {"now": 6}, "fixed start before now"),
        (["1"], {"freeze": timedelta(hours=1)}, "plain numbers"),
        (["1"], {"max_moves": -1}, "whole number"),
    ],
)
def test_bad_input_is_named(previous, arguments, message):
    with pytest.raises(om.InputError, match=message):
        om.replan(om.Instance(processing=[1, 1], fixed_start=[None, 5]), previous, **arguments)


def test_copies_and_subsets_keep_the_rest():
    for seed in range(40):
        with suppress(om.InputError):
            jobs = None
            jobs = random_shop(seed)
        if jobs is not None:
            assert jobs.replace() == jobs.subset(range(len(jobs))) == jobs
    jobs = om.Instance(processing=[1, 2, 3], due=[1, None, 3], precedences=[(0, 2), (1, 2)])
    assert jobs.subset([2, "1"]) == om.Instance(
        processing=[3, 1], due=[3, 1], names=["3", "1"], precedences=[(1, 0)]
    )
    assert jobs.replace(due=5).due.tolist() == [5, 5, 5]
    frame = om.solve(
        jobs.subset([2, 0]), method="edd", warm_start=om.solve(jobs)
    ).schedule.to_frame()
    assert frame["job"].tolist() == ["1", "3"]


def test_from_monday_to_tuesday_on_the_command_line(cli, tmp_path):
    head = "order,duration (h),due,colour\n"
    rows = [
        "A,8,2027-03-01,red\n",
        "B,8,2027-03-02,red\n",
        "C,8,2027-03-03,blue\n",
        "D,8,2027-03-04,blue\n",
    ]
    (tmp_path / "mon.csv").write_text(head + "".join(rows))
    (tmp_path / "tue.csv").write_text(head + "".join(rows[1:]) + "Rush,2,2027-03-02,red\n")
    shifts = '--shifts "Mon-Fri 06:00-14:00" --objective tt'
    cli(
        f'solve {tmp_path}/mon.csv --start "2027-03-01 06:00" {shifts} --output {tmp_path}/mon.xlsx'
    )
    again = f"replan {tmp_path}/tue.csv {tmp_path}/mon.xlsx {shifts} --running B=2h"
    again += ' --now "2027-03-02 10:00"'
    assert (
        "1 new, 1 gone"
        in cli(
            f"{again} --max-moves 0 --output {tmp_path}/tue.xlsx --plot {tmp_path}/tue.html"
        ).stdout
    )
    assert 'have begun: "B"' in cli(again.replace("--running B=2h", "")).stderr
    sheet = openpyxl.load_workbook(tmp_path / "tue.xlsx")["Changes"]
    assert [row[:2] for row in sheet.values][1:] == [("Rush", "new"), ("A", "gone")]
    assert "NEW" in (tmp_path / "tue.html").read_text()
    assert "earliest-end 2027-03-02 14:00: optimal" in cli(f"{again} --earliest Rush").stdout
    assert cli(f"{again} --output {tmp_path}/mon.xlsx").exit_code == 2
    (tmp_path / "mine.txt").write_text("B\nA\nC\nD\n")
    compared = cli(
        f'compare {tmp_path}/mon.csv {tmp_path}/mine.txt edd --start "2027-03-01 06:00" {shifts} '
        f"--json"
    )
    assert [row["late"] for row in json.loads(compared.stdout)["plans"]] == [1, 0]


def test_a_limit_on_moves_with_rejection_and_no_first_schedule():
    """Job b must move to the front, and the jobs that must run fit in no other order."""
    jobs = om.Instance(
        names=list("abcd"),
        processing=[2, 2, 2, 2],
        deadline=[7, 2, None, None],
        rejection_cost=[None, None, 1, 1],
        changeovers=np.array([[0, 1, 1, 1], [3, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]]),
    )
    with without_shortcuts():
        found = [om.replan(jobs, list("cadb"), "rejection-cost", max_moves=k) for k in (0, 2)]
    assert [(result.status, result.value) for result in found] == [
        ("infeasible", None),
        ("optimal", 0),
    ]
