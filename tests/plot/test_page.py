"""The page as a file, and the summary that it shares with the command line."""

import re
from dataclasses import replace
from html import unescape
from pathlib import Path

import pytest

import onemachine as om
from onemachine.cli.outcome import show
from onemachine.io.write import summary
from onemachine.problem.result import Stage


def words(plan, folder):
    om.plot.page(plan, folder / "plan.html")
    page = (folder / "plan.html").read_text(encoding="utf-8")
    return " ".join(unescape(re.sub(r"(?s)<(script|style).*?</\1>|<.*?>", " ", page)).split())


def test_the_figures(week, tmp_path):
    assert summary.figures_line(week) == (
        "1 of 3 jobs late; total tardiness 1050 minutes; setup time 45 minutes; "
        "the work ends at 2027-03-02 10:00."
    )
    assert (
        "Jobs late 1 of 3 Total tardiness 17 h 30 min Setup time 45 min Work ends Tue 2 Mar 10:00"
    ) in words(week, tmp_path)
    plain = om.Schedule.from_order(om.Instance(processing=[0.1, 0.2]), [0, 1])
    assert summary.figures_line(plain) == "The work ends at 0.3."


@pytest.mark.parametrize(
    ("objective", "weight", "said"),
    [
        ("max-lateness", [1, 2], True),
        ("total-tardiness + 5*total-setup", [1, 2], True),
        ("max-lateness", [2, 2], False),
        ("weighted-tardiness + 5*total-setup", [1, 2], False),
        ("max-penalty", [1, 2], False),
    ],
)
def test_ignored_weights_are_pointed_out(capsys, objective, weight, said):
    result = om.solve(om.Instance(processing=[1, 2], due=[1, 1], weight=weight))
    show(replace(result, objective=objective), 30)
    line = f"which {objective} ignores; the objective weighted-tardiness uses them."
    assert (line in capsys.readouterr().out) == said


def test_later_goals_are_shown(tmp_path, capsys):
    result = om.solve(om.Instance(processing=[1, 2], due=[1, 1], weight=[1, 2]))
    stages = (
        Stage("max-lateness", 2, 2, om.Status.OPTIMAL),
        Stage("weighted-tardiness", 4, 3, om.Status.FEASIBLE),
    )
    result = replace(result, stages=stages)
    show(result, 30)
    for text in (capsys.readouterr().out, words(result, tmp_path)):
        assert "Then weighted-tardiness 4: feasible, bound 3." in text
        assert "ignores except to break ties" in text


def test_only_a_proof_is_called_one(tmp_path):
    result = om.solve(om.Instance(processing=[1, 2], due=[1, 1]))
    assert "Proved best" in words(result, tmp_path)
    for bound in (1, 2):  # Very large values can round to their bound.
        text = words(replace(result, status=om.Status.FEASIBLE, bound=bound), tmp_path)
        assert f"A better plan may exist, but none goes below {bound}." in text
        assert not re.search("Proved best|does better|Nothing better", text)


def test_with_no_schedule_the_reason_is_given(tmp_path, capsys):
    jobs = om.Instance(processing=[3, 3], deadline=[4, 4], names=["<i>", "B"])
    result = om.Result(jobs, "makespan", "hybrid", om.Status.INFEASIBLE, None, None, None, 0.0)
    result = replace(result, critical_jobs=(0, 1), shortfall=2)
    unknown = replace(result, status=om.Status.UNKNOWN, bound=6, critical_jobs=())
    for outcome, why in (
        (result, "Nothing fits: jobs <i> and B cannot both meet their deadlines"),
        (unknown, "before it found a schedule or proved that there is none"),
    ):
        show(outcome, 30)
        assert why in capsys.readouterr().out
        assert why in words(outcome, tmp_path)
    assert "Job Release Processing Deadline <i> 0 3 4 B 0 3 4" in words(result, tmp_path)


def test_the_command_line_writes_a_page(cli):
    assert cli("solve examples/workshop.csv --plot plan.html").exit_code == 0
    assert "<title>Plan for workshop.csv</title>" in Path("plan.html").read_text(encoding="utf-8")
    done = cli("solve examples/jobs.csv --objective makespan --max-lateness -9 --plot none.html")
    assert done.exit_code == 1
    assert "No plan exists" in Path("none.html").read_text(encoding="utf-8")
    assert ".html" in cli("solve examples/jobs.csv --plot plan.doc").stderr
    assert cli("solve examples/jobs.csv --plot-history history.html").exit_code == 2


def test_the_run_lists_options_are_checked_before_the_solve(cli):
    command = "solve examples/shop/orders.csv --start 2027-03-01 --method edd --plot plan.html"
    for flag, said in (("--list-column Custmer", "Customer"), ("--handover noon", "as 14:00")):
        done = cli(f"{command} {flag}")
        assert (done.exit_code, done.stdout) == (2, "")
        assert said in done.stderr
    cli("solve examples/jobs.csv --plot plan.html --list-column processing")
    assert 'data-title="processing"' in Path("plan.html").read_text(encoding="utf-8")


def test_what_a_page_cannot_hold_is_refused(tmp_path):
    jobs = om.Instance(processing=[1] * 20_001)
    with pytest.raises(om.InputError, match="at most 20,000 jobs"):
        om.plot.page(om.Schedule.from_order(jobs, range(20_001)), tmp_path / "plan.html")
    with pytest.raises(om.InputError, match="a Result or a Schedule"):
        om.plot.page(jobs, tmp_path / "plan.html")
    assert "0 jobs" in words(om.solve(om.Instance(processing=[])), tmp_path)
