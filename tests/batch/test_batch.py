import json
import os
import signal
import subprocess
import sys
import time

import pytest
from distributed import LocalCluster

import onemachine as om
from onemachine.studies import run_batch, run_study

GRID = {"families": "equal-stated", "jobs": 8, "seeds": 150, "parameters": {"p": [5]}}


def timeless(study):
    assert not study.failures
    return [{k: v for k, v in row.items() if not k.endswith("seconds")} for row in study.rows]


@pytest.fixture(scope="module")
def expected():
    return timeless(run_study("integrality", workers=1, **GRID))


@pytest.mark.slow
def test_two_processes_give_the_same_rows(expected):
    assert timeless(run_study("integrality", workers=2, **GRID)) == expected


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_killed_study_resumes(tmp_path, expected):
    arguments = GRID | {"workers": 1, "output": "."}
    code = f"import onemachine as om; om.studies.run_study('integrality', **{arguments})"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as child:
        while (
            child.poll() is None and sum(f.stat().st_size for f in tmp_path.glob("*.jsonl")) < 3000
        ):
            time.sleep(0.002)
        child.kill()
    assert child.returncode == -signal.SIGKILL
    (journal,) = tmp_path.glob("*.jsonl")
    before = journal.read_text().splitlines()[:-1]
    assert timeless(run_study("integrality", workers=1, output=tmp_path, **GRID)) == expected
    assert journal.read_text().splitlines()[: len(before)] == before
    assert json.loads((tmp_path / "study.json").read_text())["version"] == 1


def fragile(folder):
    def work(x):
        if x == 3 and not (folder / "died").exists():
            (folder / "died").touch()
            os._exit(1)
        return {"inverse": 1 / x}

    return work


def check_survival(folder, **where):
    rows = run_batch(fragile(folder), {str(x): {"x": x} for x in range(8)}, **where)
    assert (folder / "died").exists()
    assert "ZeroDivisionError" in rows[0]["error"]
    assert [row["inverse"] for row in rows[1:]] == [1 / x for x in range(1, 8)]


def test_a_failed_task_and_a_dead_process_do_not_end_the_run(tmp_path):
    check_survival(tmp_path, workers=2)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_rows_also_after_a_worker_dies(tmp_path, expected):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(
        n_workers=2, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as cluster:
        address = cluster.scheduler_address
        check_survival(tmp_path, scheduler=address)
        assert timeless(run_study("integrality", scheduler=address, **GRID)) == expected


def test_the_journal_of_another_run_is_left_alone(tmp_path):
    journal = tmp_path / "rows.jsonl"
    run_batch(dict, {"a": {"x": 1}}, workers=1, journal=journal)
    before = journal.read_bytes()
    with pytest.raises(om.InputError):
        run_batch(dict, {"a": {"x": 2}}, workers=1, journal=journal)
    assert journal.read_bytes() == before


def test_an_edited_function_does_not_get_its_old_rows(tmp_path):
    where = {"workers": 1, "journal": tmp_path / "rows.jsonl"}
    for _ in range(2):
        assert run_batch(lambda x: {"y": x * 2}, {"a": {"x": 1}}, **where)[0]["y"] == 2
    with pytest.raises(om.InputError, match="has changed"):
        run_batch(lambda x: {"y": x * 3}, {"a": {"x": 1}}, **where)


def test_failed_rows_do_not_block_a_corrected_run(tmp_path):
    where = {"workers": 1, "journal": tmp_path / "rows.jsonl"}
    rows = [run_batch(lambda x: {"y": 1 / x}, {"a": {"x": x}}, **where)[0] for x in (0, 2)]
    assert "error" in rows[0]
    assert rows[1]["y"] == 0.5


def check_exit(**where):
    tasks = {"a": {"how": "exit"}, "b": {"how": "stay"}}
    rows = run_batch(lambda how: sys.exit(3) if how == "exit" else {}, tasks, **where)
    assert rows == [{"task": "a", "error": "SystemExit: 3"}, {"task": "b"}]


def test_a_task_that_exits_has_failed():
    check_exit(workers=1)


@pytest.mark.slow
def test_a_task_that_exits_leaves_a_lone_dask_worker_at_work():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(
        n_workers=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as cluster:
        check_exit(scheduler=cluster.scheduler_address)


@pytest.mark.slow
def test_only_the_task_that_kills_its_worker_fails(capfd):
    def work(x):
        print("noise")
        return os._exit(7) if x == 150 else {"x": x}

    rows = run_batch(work, {str(x): {"x": x} for x in range(400)}, workers=2)
    assert rows.pop(150)["error"] == "its worker died 3 times (EXIT(7))"
    assert [row["x"] for row in rows] == [x for x in range(400) if x != 150]
    assert capfd.readouterr().out == ""


class Unloadable:
    def __init__(self, *load):
        self.load = load

    def __call__(self):
        return {}

    def __reduce__(self):
        return self.load


@pytest.mark.slow
@pytest.mark.parametrize(
    ("load", "cause"), [((int, ("x",)), "cannot load"), ((os._exit, (1,)), "end as they start")]
)
def test_a_function_that_no_worker_can_load_ends_the_run(load, cause):
    with pytest.raises(om.InputError, match=f"{cause}.*workers=1"):
        run_batch(Unloadable(*load), {str(x): {} for x in range(50)}, workers=2)


ENDLESS = """
import os, pathlib, time, onemachine as om
def work():
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(600)
om.studies.run_batch(work, {"a": {}, "b": {}}, workers=2)
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_worker_outlives_a_script_without_a_main_guard(tmp_path, name):
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + ENDLESS
    (tmp_path / "script.py").write_text(script)
    with subprocess.Popen(
        [sys.executable, "script.py"], cwd=tmp_path, stderr=subprocess.PIPE
    ) as parent:
        while parent.poll() is None and len(list(tmp_path.glob("*.pid"))) < 2:
            time.sleep(0.05)
        parent.send_signal(getattr(signal, name))
        parent.communicate(timeout=300)  # It returns once no process holds the pipe.
    assert parent.returncode == -getattr(signal, name)


def test_a_journal_takes_one_run_at_a_time(tmp_path):
    where = {"workers": 1, "journal": tmp_path / "rows.jsonl"}
    (row,) = run_batch(lambda: run_batch(dict, {}, **where), {"a": {}}, **where)
    assert "another run is writing it" in row["error"]
