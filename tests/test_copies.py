"""`replace`, `subset` and `replan` give what a freshly built instance gives."""

import json
import random
from datetime import datetime, timedelta
from decimal import Decimal
from io import StringIO
from itertools import permutations

import pytest

import onemachine as om
from onemachine.problem.instance import integers
from onemachine.studies import generate

MONDAY = datetime(2027, 3, 1, 6)
TABLE = {"red": {"blue": 40, "white": 45}, "blue": {"white": 9}, "white": {"blue": 1}}


def draw(seed):
    """Jobs by name, and a table by family or by name. Some pairs fall back on a job's setup."""
    rng, by_name = random.Random(seed), seed % 3 == 0
    jobs = {
        name: {
            "processing": rng.randint(1, 9),
            "release": rng.choice((None, None, 0, 12)),
            "due": rng.randint(5, 60),
            "weight": rng.randint(1, 4),
            "setup": rng.randint(0, 5),
            "label": name if by_name else rng.choice(("red", "blue", "white", "green")),
        }
        for name in "ABCDE"
    }
    labels = sorted({job["label"] for job in jobs.values()})
    table = {
        (a, b): rng.randint(0, 30) for a in labels for b in labels if a != b and rng.random() < 0.9
    }
    order = rng.sample(sorted(jobs), len(jobs))
    lags = {(order[k], rng.choice(order[k + 1 :])): rng.randint(0, 40) for k in range(2)}
    return jobs, table, lags, order, by_name


def built(jobs, table, lags, by_name, **others):
    fields = {key: [job[key] for job in jobs.values()] for key in next(iter(jobs.values()))}
    labels = fields.pop("label")
    arcs = [(a, b, lag) for (a, b), lag in lags.items() if a in jobs and b in jobs]
    fields |= {"names": list(jobs), "precedences": arcs, "family": None if by_name else labels}
    return om.Instance(**fields, changeovers=table, **others)


def timed(jobs, table, lags, order, time, loaded, ends):
    """Add the ends of an order to those of the finished jobs. None if it breaks a precedence."""
    ends = dict(ends)
    for name in order:
        job, waits = jobs[name], [(a, lag) for (a, b), lag in lags.items() if b == name]
        if any(a not in ends for a, _ in waits):
            return None
        time += table.get((loaded, job["label"]), job["setup"] * (loaded != job["label"]))
        time = max([time, job["release"] or 0, *(ends[a] + lag for a, lag in waits)])
        time = ends[name] = time + job["processing"]
        loaded = job["label"]
    return ends


def least_tardiness(jobs, table, lags, now, loaded, done):
    plans = (timed(jobs, table, lags, x, now, loaded, done) for x in permutations(jobs))
    return min(
        sum(job["weight"] * max(ends[name] - job["due"], 0) for name, job in jobs.items())
        for ends in plans
        if ends
    )


def as_csv(jobs, lags, by_name, moment):
    rows = ["job,processing (min),release,due,weight,setup (min),after" + ",family" * (not by_name)]
    for name, job in jobs.items():
        after = "; ".join(f"{a}+{x}" for (a, b), x in lags.items() if b == name and a in jobs)
        times = ["" if job[key] is None else moment(job[key]) for key in ("release", "due")]
        cells = [name, job["processing"], *times, job["weight"], job["setup"], after]
        rows.append(",".join(map(str, cells + [job["label"]] * (not by_name))))
    return "\n".join(rows) + "\n"


def check(seed, cli, folder):
    jobs, table, lags, order, by_name = draw(seed)
    is_dated, count = seed % 2, 1 + seed // 6 % 3
    calendar = {"calendar": om.Calendar(MONDAY, "minutes")} if is_dated else {}
    ends = timed(jobs, table, lags, order, 0, None, {})
    done = {name: ends[name] for name in order[:count]}
    left = {name: job for name, job in jobs.items() if name not in done}
    now, loaded = max(done.values()), jobs[order[count - 1]]["label"]
    if table and not {job["label"] for job in left.values()} & {x for pair in table for x in pair}:
        return

    monday = built(jobs, table, lags, by_name, **calendar)
    fresh = built(left, table, lags, by_name, start=now, loaded=loaded, **calendar)
    copy = monday.replace(start=99).subset(left).replace(start=now, loaded=loaded)
    among = {arc: lag for arc, lag in lags.items() if arc[0] in left}
    assert (copy, repr(copy.release)) == (fresh, repr(fresh.release)), seed
    assert om.solve(copy, "twt").value == least_tardiness(left, table, among, now, loaded, {}), seed

    expected, plan = least_tardiness(left, table, lags, now, loaded, done), folder / "plan.csv"
    schedule = om.Schedule.from_order(monday, order)
    om.io.write_plan(schedule, plan)
    for previous in (schedule, plan):
        result = om.replan(monday.subset(left), previous, "twt", now=now)
        assert (result.status, result.value, result.loaded) == ("optimal", expected, loaded), seed

    def moment(time):
        return f"{MONDAY + timedelta(minutes=time):%Y-%m-%d %H:%M}" if is_dated else time

    rows = "".join(f"{a},{b},{time}\n" for (a, b), time in table.items())
    (folder / "table.csv").write_text("from,to,time (min)\n" + rows)
    (folder / "monday.csv").write_text(as_csv(jobs, lags, by_name, moment))
    (folder / "tuesday.csv").write_text(as_csv(left, lags, by_name, moment))
    read = om.read("monday.csv", changeovers="table.csv", start=moment(0))
    plan = folder / f"plan.{('csv', 'xlsx', 'json')[seed // 2 % 3]}"
    om.io.write_plan(om.Schedule.from_order(read, order), plan)
    flags = f'--changeovers table.csv --start "{moment(0)}" --now "{moment(now)}" --objective twt'
    answer = cli(f"replan tuesday.csv {plan} {flags} --json")
    assert json.loads(answer.stdout)["value"] == expected, (seed, answer.stderr)


def test_copies_and_replans_agree_with_fresh_instances(cli, tmp_path):
    for seed in range(18):
        check(seed, cli, tmp_path)


@pytest.mark.slow
def test_many_copies_and_replans(cli, tmp_path):
    for seed in range(18, 300):
        check(seed, cli, tmp_path)


@pytest.mark.parametrize("field", ["changeovers", "changeover_costs"])
def test_a_copy_keeps_the_rows_of_families_that_are_not_in_use(field, tmp_path):
    jobs = om.Instance(processing=[1, 1], family=["blue", "white"], **{field: TABLE})
    objective = "total-setup" if field == "changeovers" else "changeover-cost"
    for suffix in ("json", "xlsx"):
        om.io.write_instance(jobs, tmp_path / f"jobs.{suffix}")
    for copy in (jobs, om.read(tmp_path / "jobs.json"), om.read(tmp_path / "jobs.xlsx")):
        assert om.solve(copy.replace(loaded="red"), objective).value == 45 + 1
    assert getattr(jobs, field) == TABLE


def test_a_subset_of_a_matrix_keeps_the_row_of_the_job_that_is_loaded():
    matrix = [[0, 7, 30], [1, 0, 2], [1, 1, 0]]
    jobs = om.Instance(processing=[1, 1, 1], names=list("abc"), changeovers=matrix)
    left, plan = jobs.subset(["b", "c"]), om.Schedule.from_order(jobs, list("abc"))
    assert left.changeovers.tolist() == [[0, 2], [1, 0]]
    assert om.solve(jobs.replace(loaded="a").subset(["b", "c"]), "total-setup").value == 7 + 2
    assert om.replan(left, plan, "total-setup", now=1).value == 7 + 2
    apart = om.Instance(processing=[1, 1], names=list("bc"), changeovers=left.changeovers)
    with pytest.raises(om.InputError, match="no changeover from 'a'"):
        om.replan(apart, plan, now=1)


@pytest.mark.parametrize("finished", ["red", "green"])
def test_a_wildcard_serves_a_finished_family(finished):
    table = "from,to,time\n*,blue,20\nred,*,20\nwhite,blue,3\nblue,white,1\ngreen,white,99\n"
    jobs = om.read(
        StringIO("job,processing,family\nB,1,blue\n"), changeovers=StringIO(table), objective="cmax"
    )
    monday = om.Instance(processing=[1, 1], names=["A", "B"], family=[finished, "blue"])
    plan = om.Schedule.from_order(monday, ["A", "B"])
    assert om.replan(jobs, plan, "total-setup", now=1).value == 20
    assert om.solve(jobs.replace(loaded="never seen"), "total-setup").value == 20


def test_a_finished_family_that_the_table_lacks_is_an_error():
    monday = om.Instance(processing=[1, 1], names=["A", "B"], family=["green", "blue"])
    left = monday.subset("B").replace(changeovers=TABLE)
    with pytest.raises(om.InputError, match=r"last job to run was 'A'.*'green' to 'blue'"):
        om.replan(left, om.Schedule.from_order(monday, ["A", "B"]), now=1)


def test_a_blank_release_follows_the_start(tmp_path):
    jobs = om.Instance(processing=[2, 2], release=[None, 1], deadline=[2, None], start=5)
    for suffix in ("json", "csv"):
        om.io.write_instance(jobs, tmp_path / f"jobs.{suffix}")
    for copy in (jobs, om.read(tmp_path / "jobs.json"), om.read(tmp_path / "jobs.csv")):
        assert om.solve(copy.replace(start=0), "cmax").value == 4
    assert om.replan(jobs, ["1", "2"], "cmax", now=0).value == 4


@pytest.mark.parametrize("field", ["release", "due", "deadline", "fixed_start", "rejection_cost"])
@pytest.mark.parametrize("value", [2**53 + 1, Decimal(2**53 + 1) / 10])
def test_a_column_with_a_blank_loses_no_digit(field, value):
    jobs = om.Instance(processing=[1, 1], names=["a", "b"], **{field: [value, None]})
    assert jobs.replace() == jobs.subset(["a", "b"]) == jobs
    assert str(value) in repr(jobs.replace())


def test_a_replan_loses_no_digit():
    now = 2**53 + 1
    jobs = om.Instance(processing=[2, 4], due=[now + 2, None], names=["a", "b"])
    assert om.replan(jobs, ["a", "b"], now=now, earliest="b").value == now + 6


def test_a_lag_holds_from_a_plan_of_our_own_json(tmp_path):
    jobs = om.Instance(processing=[2, 1], due=9, names=["a", "b"], precedences=[("a", "b", 10)])
    om.io.write_instance(jobs, tmp_path / "jobs.json")
    om.io.write_plan(om.solve(om.read(tmp_path / "jobs.json")), tmp_path / "plan.csv")
    assert om.replan(jobs.subset("b"), tmp_path / "plan.csv", "cmax", now=3).value == 2 + 10 + 1


@pytest.mark.parametrize("form", ["result", "csv", "xlsx", "json"])
@pytest.mark.parametrize("calendar", [None, om.Calendar(MONDAY, "hours")])
def test_a_lag_holds_through_several_replans(form, calendar, tmp_path):
    jobs = om.Instance(
        processing=[2, 1, 1], names=list("abc"), precedences=[("a", "b", 16)], calendar=calendar
    )
    plan = om.Schedule.from_order(jobs, list("acb"))
    for now in (2, 3, 4):
        plan = om.replan(jobs.subset(["b", "c"]), plan, "cmax", now=now)
        assert plan.value == 2 + 16 + 1
        if form != "result":
            om.io.write_plan(plan, path := tmp_path / f"{now}.{form}")
            plan = path


def test_a_promise_with_no_time_keeps_the_old_order():
    shop = generate("shop", 200).replace(deadline=None)
    old = om.solve(shop.subset(range(1, 200)), "tt", "atcs").schedule
    # The new job is urgent, and no old one may end later than it would have.
    result = om.replan(shop.replace(due=0), old, "tt", earliest=shop.names[0], time_limit=0)
    new_last = om.Schedule.from_order(shop, [*(old.order + 1), 0])
    assert result.status in ("feasible", "optimal")
    assert (result.schedule.end <= new_last.end).all()


def test_jobs_that_a_running_job_displaces_keep_their_order():
    """The search under a limit on moves begins from this order."""
    jobs = om.Instance(processing=[1] * 5, precedences=[(2, job) for job in (0, 1, 3, 4)])
    assert integers(jobs).keeping_precedences([4, 1, 3, 2, 0]).tolist() == [2, 4, 1, 3, 0]
