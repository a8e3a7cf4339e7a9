import os
import signal
import subprocess
import sys
import textwrap

import pytest

import onemachine as om
from onemachine.studies import generate
from tests.support import optimum, random_instance, with_costs

ROWS = [row for row in om.methods() if row.objective != "max-penalty"]


def suiting(row, seeds):
    for seed in seeds:
        jobs = with_costs(random_instance(seed, jobs=(5, 6), equal=True), row.objective)
        if row.applies(jobs := jobs if row.rules else jobs.replace(deadline=None)):
            return jobs


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.objective}-{row.name}")
def test_every_method_gives_a_schedule_and_a_valid_bound_in_no_time(row):
    jobs = suiting(row, range(2000))
    result, best = (
        om.solve(jobs, row.objective, row.name, time_limit=0),
        optimum(jobs, row.objective),
    )
    low, high = sorted((result.value, result.bound))
    assert low <= best <= high
    assert result.schedule.value(row.objective) == result.value


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.objective}-{row.name}")
def test_no_method_is_worse_than_its_warm_start(row):
    jobs = suiting(row, range(100, 3000))
    best = om.solve(jobs, row.objective, "brute-force")
    assert om.solve(jobs, row.objective, row.name, warm_start=best.schedule).value == best.value


@pytest.mark.parametrize(
    ("family", "n", "method"),
    [
        ("type-e", 90, "carlier"),
        ("type-e", 90, "dual-bnb"),
        ("type-e", 90, "kernel-bnb"),
        ("equal-stated", 30, "start-bnb"),
        ("equal-stated", 60, "subset-assignment"),
        ("equal-stated", 60, "cp-sat"),
    ],
)
def test_a_time_limit_ends_a_search_that_would_not_finish(family, n, method):
    objective = om.studies.FAMILIES[family].objective
    result = om.solve(generate(family, n), objective, method, time_limit=0.1)
    assert result.status == "feasible"
    assert result.bound < result.value


def test_progress_can_end_a_solve():
    seen = []

    def watch(progress):
        seen.append(progress)
        raise KeyboardInterrupt

    result = om.solve(generate("equal-stated", 30), "twt", "start-bnb", progress=watch)
    assert result.interrupted
    assert seen[-1].value == result.value


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_returns_the_best_so_far():
    script = """
        import signal
        import onemachine as om
        # A test run started in the background inherits an ignored SIGINT.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        jobs = om.studies.generate("equal-stated", 30)
        def say(now):
            if now.seconds > 0.2:
                print("running", flush=True)
        result = om.solve(jobs, "twt", "start-bnb", progress=say)
        print(result.interrupted, result.status)
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=60)[0].splitlines()[-1] == "True feasible"
