"""The loop over workers: shares, waiting for a long step, and threads."""

import threading

import pytest

import onemachine as om
from onemachine.control.run import Run, Settings
from onemachine.control.shortcuts import without_shortcuts
from onemachine.engines.loop import Worker, finish, share, until
from onemachine.engines.shop import engine
from onemachine.problem.goals import find_objective
from onemachine.studies import generate
from tests.support import optimum, random_instance, random_shop


def new_run(threads=1):
    run = Run(
        om.Instance(processing=[10**6], due=0), find_objective("tt"), Settings(threads=threads)
    )
    run.offer([0])
    run.prove(0)
    return run


def busy(log, name, gain=0, needs=0):
    def steps(run):
        while True:
            yield needs
            log.append(name)
            run.spend(10**6)
            run.prove(run.bound + gain)

    return steps


def test_the_worker_that_closes_the_gap_gets_most_work_and_the_other_its_least_share():
    log, run = [], new_run()
    workers = [Worker(busy(log, "idle"), 0.1), Worker(busy(log, "gaining", 1000), 0.1)]
    finish(share(run, workers, None))
    assert run.closed
    assert log.count("gaining") / 11 < log.count("idle") < log.count("gaining") / 2


def test_a_long_step_waits_until_its_share_covers_it():
    log, run = [], new_run()
    workers = [Worker(busy(log, "long", needs=10**8), 1), Worker(busy(log, "short"), 1)]
    finish(until(share(run, workers, None), lambda: "long" in log))
    assert 90 <= log.index("long") <= 110


def test_the_loop_ends_when_no_worker_can_prove():
    log, run = [], new_run()
    workers = [Worker(busy(log, "endless"), 1, is_endless=True), Worker(lambda _: iter([0]), 1)]
    finish(share(run, workers, None))
    assert not run.closed and len(log) <= 2


def test_an_error_in_another_thread_is_raised():
    def failing(run):
        yield 1 // 0

    with pytest.raises(ZeroDivisionError):
        finish(share(new_run(2), [Worker(busy([], "fine"), 1), Worker(failing, 1)], None))


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("objective", ["twt", "lmax"])
def test_a_seed_repeats_with_any_number_of_threads(objective, threads):
    def after_some_work():
        run = Run(generate("shop", 60), find_objective(objective), Settings(threads=threads))
        began = run.work
        finish(until(engine.steps(run), lambda: run.work - began > 6e7))
        return run.value, run.bound, run.order.tolist(), run.work

    assert after_some_work() == after_some_work()


@pytest.mark.slow
@pytest.mark.parametrize("threads", [2, 4])
def test_threads_against_brute_force(threads):
    with without_shortcuts():
        for seed in range(120):
            objective = ("twt", "lmax", "et", "total-setup")[seed % 4]
            jobs = random_shop(seed, jobs=(3, 6)) if seed % 8 else random_instance(seed)
            result = om.solve(jobs, objective, threads=threads)
            assert result.value == result.bound == optimum(jobs, objective), jobs


@pytest.mark.parametrize("family", ["weighted", "shop"])
@pytest.mark.slow
def test_threads_prove_what_one_does_by_one_schedule_and_leave_none_running(family):
    for seed in range(3):
        jobs, before = generate(family, 18, seed=seed), set(threading.enumerate())
        result, again = (om.solve(jobs, "twt", threads=3) for _ in range(2))
        assert (result.status, result.value) == (
            "optimal",
            om.solve(jobs, "twt").value,
        )
        assert result.schedule.order.tolist() == again.schedule.order.tolist()
        for thread in set(threading.enumerate()) - before:
            thread.join(5)
            assert not thread.is_alive()
