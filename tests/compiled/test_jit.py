import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path
from types import NoneType

import numpy as np
import pytest
from numba.core import event

import onemachine as om
from onemachine.compiled import backend
from onemachine.compiled.jit import Compiled, compiled, specialised
from onemachine.compiled.penalties import Linear
from onemachine.control import plain
from onemachine.control.clock import clock
from onemachine.control.run import Run
from onemachine.control.supervise import sheltered, supervise
from onemachine.problem.objectives import OBJECTIVES
from tests.support import optimum, random_instance, rpd

ROOT = Path(__file__).parents[2]
QUICK = [row for kind in ("solve", "bound") for row in om.methods(kind=kind) if row.quick]


@specialised
def size(value):
    return -1


size.register(NoneType, lambda value: 0)
size.register(np.ndarray, lambda value: len(value))
size.register(Linear, lambda value: value.floor)


def test_a_version_is_chosen_alike_in_python_and_in_compiled_code():
    def sizes(a, b, c, d):
        return size(a), size(b), size(c), size(d)

    values = None, np.arange(3), Linear(np.arange(2), np.arange(2), 7), 0.5
    assert sizes(*values) == compiled(sizes)(*values) == (0, 3, 7, -1)


def test_a_small_file_is_solved_without_numba():
    command = [sys.executable, "-X", "importtime", "-m", "onemachine", "solve", "--json"]
    done = subprocess.run(
        [*command, "examples/workshop.csv"], cwd=ROOT, capture_output=True, text=True
    )
    assert json.loads(done.stdout)["status"] == "optimal"
    assert " numpy\n" in done.stderr
    assert " numba\n" not in done.stderr


def outcome(row, jobs):
    if row.kind == "bound":
        return om.bound(jobs, row.objective, row.name)
    found = om.solve(jobs, row.objective, row.name)
    history = [point[1:] for point in found.history]
    order = found.schedule.order.tolist()
    return repr((found.value, found.bound, order, found.stats, found.critical_jobs, history))


@pytest.mark.parametrize("work", [plain.MOST_WORK, 200])
@pytest.mark.parametrize("row", QUICK, ids=lambda row: f"{row.objective}-{row.name}")
def test_a_try_in_plain_python_changes_no_result(row, work, monkeypatch):
    """With little work, many tries are given up half way."""
    draws = (
        random_instance(k, jobs=(2, 10), precedences=k % 3 == 0, scale=10 ** (k % 2 * 13))
        for k in range(24)
    )
    samples = [jobs for jobs in draws if row.applies(jobs)]
    if row.name == "hybrid":
        samples.append(om.studies.generate("type-e", 12))
    plain.end_tries()
    expected = [outcome(row, jobs) for jobs in samples]
    call = Compiled.__call__

    def as_if_not_loaded(self, *arguments, **named):
        return call(Compiled(self.function) if plain.trying.now else self, *arguments, **named)

    monkeypatch.setattr(Compiled, "__call__", as_if_not_loaded)
    monkeypatch.setattr(plain, "MOST_WORK", work)
    finished = 0
    for jobs, result in zip(samples, expected):
        monkeypatch.setattr(plain, "_seconds_left", 1e9)
        assert outcome(row, jobs) == result
        finished += plain._seconds_left > 0
    assert finished


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_ends_the_wait_for_a_first_compilation_and_never_reaches_it(monkeypatch):
    threads, go_on = [], threading.Event()

    class PressCtrlC(event.Listener):
        def on_start(self, _):
            threads.append(threading.current_thread())
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            go_on.wait(60)

        def on_end(self, _):
            pass

    space = {}
    exec("def double(x): return 2 * x", space)  # With no file, it is never on disk.
    monkeypatch.setattr(backend, "keep_on_disk", lambda *_: None)
    monkeypatch.setattr("onemachine.control.supervise.YOUNG_SECONDS", 0)
    double, run = compiled(space["double"]), Run(rpd(0, [1], 1), OBJECTIVES["max-lateness"])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with event.install_listener("numba:compile", PressCtrlC()):
            assert supervise(run, lambda run: double(2), quick=True) is None
            assert run.interrupted
            assert threads[0] is not threading.main_thread()
            go_on.set()
            threads[0].join()
    finally:
        go_on.set()
        signal.signal(signal.SIGINT, before)
    assert len(double.native.signatures) == 1
    assert double(4) == 8


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_at_any_moment_of_a_compiled_call_is_a_keyboard_interrupt():
    script = """if True:
        import signal
        import onemachine as om
        from onemachine.control.plain import end_tries
        end_tries()
        jobs = om.Instance(processing=[1, 2, 3], due=[3, 2, 1], precedences=[(0, 1)])
        om.solve(jobs)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
        for moment in range(1000):
            try:
                signal.setitimer(signal.ITIMER_REAL, 1e-4 + moment * 3e-7)
                while not om.solve(jobs).interrupted:
                    pass
            except KeyboardInterrupt:
                pass
        print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
    """
    command = [sys.executable, "-c", script]
    assert subprocess.check_output(command, cwd=ROOT, text=True, timeout=300) == "True\n"


def test_compilation_stops_only_the_clock_of_the_thread_that_waits_for_it():
    compiling, done, waited = threading.Event(), threading.Event(), []

    def other():
        began = clock.now()
        sheltered(lambda: (compiling.set(), done.wait(60)))
        waited.append(clock.now() - began)

    jobs, small = om.studies.generate("type-e", 90), random_instance(1)
    om.solve(jobs, "lmax", "carlier", time_limit=0)
    assert om.solve(small, "lmax", "carlier").value == optimum(small)
    (thread := threading.Thread(target=other)).start()
    compiling.wait()
    result = om.solve(jobs, "lmax", "carlier", time_limit=0.3)
    still_compiling = thread.is_alive()
    done.set()
    thread.join()
    assert (result.status, still_compiling) == ("feasible", True)
    assert waited[0] < result.seconds


def test_a_solvers_own_thread_reads_the_callers_clock():
    began, seen = clock.now(), []
    with clock.paused():
        frozen = clock.now() - began
        (thread := threading.Thread(target=lambda: seen.append(clock.now() - began))).start()
        thread.join()
    assert seen == [frozen]
