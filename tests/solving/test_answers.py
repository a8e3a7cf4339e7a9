"""At the edges, an answer is neither false nor lost."""

import errno
import io
import math
import os
import pickle
import tempfile
from functools import partial

import pytest

import onemachine as om
from onemachine.cli import printing
from onemachine.problem.errors import strictly
from onemachine.studies import generate
from onemachine.validate.certificates import verifier
from tests.support import PATIENCE

TWO = om.Instance(processing=[2, 3])


def size_of(x):
    return {"size": len(x)}


@pytest.mark.parametrize("wrap", [lambda goal: goal, lambda goal: {goal: 1, "total-setup": 1}])
def test_a_penalty_is_tabulated_afresh_for_each_solve(wrap):
    rates = [1, 1]
    goal = wrap(om.SumPenalty(lambda job, end: rates[job] * end))
    assert om.solve(TWO, goal).value == 2 + 5
    rates[1] = 100
    assert om.solve(TWO, goal).value == 300 + 5


@pytest.mark.parametrize(("inside", "outside", "opens"), [(0, 10, 30), (-10, 0, 30), (0, 10, 9000)])
def test_a_penalty_that_first_falls_late(inside, outside, opens):
    goal = om.SumPenalty(lambda job, end: inside if opens <= end <= opens + 10 else outside)
    with strictly(True):
        result = om.solve(TWO, goal)
    assert (result.status, result.value) == ("optimal", 2 * inside)
    assert result.assumption == f"no penalty falls after the time {opens}"


def test_only_a_penalty_that_never_rises_leaves_a_doubt():
    with pytest.warns(UserWarning, match="has not begun to rise.*wait_until"):
        om.solve(TWO, om.SumPenalty(lambda job, end: 10))
    with strictly(True):
        assert om.solve(TWO, om.SumPenalty(lambda job, end: 10, wait_until=0)).assumption is None
        assert om.solve(TWO, om.SumPenalty(lambda job, end: job * (end > 3))).value == 0


def test_tabulating_counts_towards_the_time_limit():
    jobs, calls = om.Instance(processing=[1000] * 100), []
    goal = om.SumPenalty(lambda job, end: calls.append(job) or end)
    with pytest.warns(UserWarning, match="ran out while.*tabulated.*give wait_until"):
        result = om.solve(jobs, goal, time_limit=0)
    assert (result.status, result.value, result.bound) == ("feasible", 1000 * 5050, -math.inf)
    assert len(calls) < 100 * 100_000 / 20


def test_a_tariff_that_falls_every_day_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setattr("onemachine.problem.sum_penalty.MOST_CELLS", 20_000)
    jobs = om.Instance(processing=[20, 30])
    tariff = om.SumPenalty(lambda job, end: 1 if end % 24 < 6 else 5)
    with pytest.raises(om.InputError, match=r"give wait_until.*daily tariff"):
        om.solve(jobs, tariff)
    assert om.solve(jobs, om.SumPenalty(tariff.penalty, wait_until=48)).value == 2


def test_a_finish_that_does_not_fit_costs_no_plan():
    result = om.solve(generate("shop", 30), "et", memory_limit=3e6, time_limit=2)
    assert result.schedule.value("et") == result.value >= result.bound


def test_stages_whose_blend_overflows_keep_their_plan():
    drawn = generate("weighted", 14)
    fields = {name: getattr(drawn, name) * 3600 for name in ("processing", "release", "due")}
    jobs = om.Instance(**fields, weight=drawn.weight * 1000)
    result = om.solve(jobs, "twt", then=["twc", "tt"], time_limit=PATIENCE)
    assert result.value == om.solve(jobs, "twt", "set-table").value
    assert (result.status, result.stages[0].status) == ("feasible", "optimal")


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["twt", "twc", "wu", "et", "total-setup"])
def test_an_infeasible_shop_names_its_jobs_under_any_sum(objective):
    shop = generate("shop", 20)
    names = ("processing", "release", "due", "family", "changeovers", "shifts", "calendar")
    result = om.solve(
        om.Instance(**{x: getattr(shop, x) for x in names}, deadline=shop.due), objective
    )
    assert result.status == "infeasible" and result.critical_jobs and result.shortfall > 0


def test_the_verifier_refuses_keys_that_it_does_not_know():
    certificate = om.validate.certify(TWO, om.solve(TWO))
    certificate["instance"]["shifts"] = [[0, 5]]
    with pytest.raises(verifier.CertificateError, match="shifts"):
        verifier.check(certificate)


@pytest.mark.filterwarnings("ignore:.*keeping the rows")
def test_a_journal_resumes_under_another_default_protocol(tmp_path, monkeypatch):
    tasks = {"a": {"x": range(3)}}
    run = partial(om.studies.run_batch, size_of, tasks, workers=1, journal=tmp_path / "rows.jsonl")
    first, dumps = run(), pickle.dumps
    monkeypatch.setattr(pickle, "dumps", lambda value, protocol=5: dumps(value, protocol))
    assert run() == first


def test_cbc_with_a_space_in_the_temporary_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "my files").mkdir()
    for name in ("TMPDIR", "TMP"):
        monkeypatch.setenv(name, str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    assert (
        om.solve(
            om.Instance(processing=[10, 2], release=[0, 1], due=[10, 3]),
            "lmax",
            "milp",
            solver="cbc",
        ).value
        == 3
    )


def test_a_closed_pipe_as_windows_reports_it(tmp_path):
    class Closed(io.FileIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with Closed(tmp_path / "pipe", "w") as stream:
        printing.emit("text", stream)
        assert os.path.samestat(os.fstat(stream.fileno()), os.stat(os.devnull))


def test_a_plan_that_is_open_elsewhere_is_found_before_the_solve(cli, tmp_path, monkeypatch):
    def locked(path, *arguments, opened=os.open):
        if str(path).endswith("plan.xlsx"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(path, *arguments)

    (tmp_path / "plan.xlsx").touch()
    monkeypatch.setattr(os, "open", locked)
    done = cli("solve examples/jobs.csv --output plan.xlsx")
    assert (done.exit_code, done.stdout) == (2, "") and "open in another program" in done.stderr


def test_a_penalty_that_rises_and_falls_again_past_the_work_is_followed():
    jobs = om.Instance(processing=[2, 2])
    tariff = om.SumPenalty(lambda job, end: 0 if 21 <= end <= 23 else 10 + end)
    assert om.solve(jobs, tariff).value == 0
