"""`solve_lp(cuts=)` against the textbook LP with the same rows, and a user's LP in the study."""

import math
import threading
from contextlib import nullcontext
from random import Random

import pytest

import onemachine as om
from onemachine.control.shortcuts import without_shortcuts
from onemachine.models.formulations import relaxation
from tests.models.textbook import draw, textbook_lp
from tests.support import optimum, rpd

TWO = rpd([0, 1], 3, [6, 4], weight=[2, 1])
# Job 0 runs at time 2 or 3, or job 1 runs at both.
CLIQUE = {(0, 0): 1, (0, 1): 1, (0, 2): 1, (0, 3): 1, (1, 1): 1, (1, 2): 1}, 1


def random_rounds(seed, rows, rounds=3):
    """Return a function that cuts off each solution, with rows of any sign and size."""
    rng, calls = Random(seed), iter(range(rounds))

    def separate(lp):
        solution = dict(zip(zip(lp.job.tolist(), lp.start.tolist()), lp.fraction))
        for terms, limit in rows:
            used = sum(factor * solution.get(key, 0) for key, factor in terms.items())
            assert used <= limit + 1e-5 * max(map(abs, terms.values()))
        if next(calls, None) is None:
            return []
        known, size = len(rows), rng.choice((1, 1, 1e-2, 1e3))
        for _ in range(rng.randint(1, 6)):
            keys = rng.sample(sorted(solution), rng.randint(1, len(solution)))
            terms = {key: size * rng.choice((1, 1, 2, 0.5, -1)) for key in keys}
            used = sum(factor * solution[key] for key, factor in terms.items())
            rows.append((terms, used - size * rng.choice((0.05, 0.3, 0, -0.5))))
        return rows[known:]

    return separate


@pytest.mark.parametrize("solver", [nullcontext, without_shortcuts], ids=["simplex", "columns"])
@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 212), marks=pytest.mark.slow)])
def test_any_rows_against_the_textbook(solver, seeds):
    for seed in seeds:
        (jobs, objective), rows = draw(seed, jobs=(3, 5)), []
        with solver():
            lp = om.models.solve_lp(jobs, objective, cuts=random_rounds(seed, rows))
        assert lp.solved, seed
        assert lp.value == pytest.approx(textbook_lp(jobs, objective, cuts=rows), abs=1e-4), seed


def test_a_large_lp_with_cuts_never_goes_whole_to_highs(monkeypatch):
    monkeypatch.delattr(relaxation, "_on_highs")
    jobs, rows = om.studies.generate("weighted", 6, seed=3), []
    lp = om.models.solve_lp(jobs, cuts=random_rounds(1, rows))
    assert lp.columns > 1500
    assert lp.value == pytest.approx(textbook_lp(jobs, cuts=rows))


@pytest.mark.parametrize("solver", [nullcontext, without_shortcuts])
def test_cuts_beside_precedences_and_under_lateness(solver):
    jobs = rpd(0, [2, 3, 1], [2, 5, 6], precedences=[(0, 1)])
    with solver():
        for objective, value in (("twt", 2), ("lmax", 1)):
            lp = om.models.solve_lp(jobs, objective, cuts=lambda lp: [({(2, 0): -1}, -1)])
            assert (lp.value, lp.formulation) == (value, "time-indexed")


def test_a_row_that_is_returned_every_time_ends_the_rounds():
    seen = []
    lp = om.models.solve_lp(TWO, cuts=lambda lp: seen.append(lp.value) or [CLIQUE])
    assert (seen, lp.value) == (pytest.approx([1.5, 2]), optimum(TWO, "twt"))


def test_starts_are_in_the_users_units():
    jobs = rpd([0.1, 0.1], [0.2, 0.3], [0.3, 0.6])
    lp = om.models.solve_lp(jobs, cuts=lambda lp: [({(1, 0.1 + 0.2): 1}, 0)])
    assert lp.value == pytest.approx(0.3)


def test_rows_that_nothing_keeps_leave_no_solution():
    lp = om.models.solve_lp(TWO, cuts=lambda lp: [({}, -1e-9)])
    assert (lp.value, lp.solved) == (math.inf, True)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (3, "returned a int; return a list of rows"),
        (CLIQUE[0], "returned a dict"),
        (CLIQUE, "row 0: this is no pair"),
        ([CLIQUE, ({(1, 0): 1}, 1)], r"row 1: there is no column \(1, 0\).*starts from 1 to 4"),
        ([({(0, 5): 1}, 1)], r"no column \(0, 5\)"),
        ([({(0, 0.5): 1}, 1)], r"no column \(0, 0.5\)"),
        ([({(0, math.nan): 1}, 1)], r"no column \(0, nan\)"),
        ([({(2, 1): 1}, 1)], "no job 2; jobs count from 0 to 1"),
        ([({(-1, 1): 1}, 1)], "no job -1"),
        ([({(0, 1): 1, ("A", 1): 1}, 1)], r"key \('A', 1\) is no pair"),
        ([({"x_0_1": 1}, 1)], "key 'x_0_1' is no pair"),
        ([({(0, 1): 1, (0, 1, 2): 1}, 1)], r"key \(0, 1, 2\) is no pair"),
        ([({(0, 1): "1"}, 1)], "finite numbers, not '1'"),
        ([({(0, 1): 1}, math.nan)], "finite numbers, not nan"),
        ([({(0, 1): 1}, None)], "finite numbers, not None"),
    ],
)
def test_a_bad_row_is_named(returned, message):
    with pytest.raises(om.InputError, match=message):
        om.models.solve_lp(TWO, cuts=lambda lp: returned)


def test_bad_arguments_and_the_functions_own_error():
    with pytest.raises(om.InputError, match="cuts must be a function"):
        om.models.solve_lp(TWO, cuts=[CLIQUE])
    with pytest.raises(om.NotApplicableError, match="cuts are for the time-indexed LP"):
        om.models.solve_lp(TWO, formulation="positional", cuts=lambda lp: [])
    with pytest.raises(ZeroDivisionError):
        om.models.solve_lp(TWO, cuts=lambda lp: 1 / 0)


def test_a_function_that_hangs_does_not_outlast_the_limit():
    release = threading.Event()
    try:
        with pytest.warns(UserWarning, match="cut the LP short"):
            lp = om.models.solve_lp(TWO, cuts=lambda lp: release.wait() and [], time_limit=0.1)
    finally:
        release.set()
    assert not lp.solved
    assert lp.value <= 1.5


def with_clique(jobs):
    return om.models.solve_lp(jobs, cuts=lambda lp: [CLIQUE])


def study_of(*formulations, **others):
    return om.studies.run_study(
        "integrality", instances=TWO, formulations=formulations, workers=1, **others
    )


def test_the_study_takes_a_users_formulation(tmp_path):
    study = study_of(
        "time-indexed",
        with_clique,
        lambda jobs: om.models.LpResult(jobs, "twt", jobs.weight[1], True, False),
        output=tmp_path,
    )
    found = [(row["formulation"], row["lp"], row["gap"]) for row in study.rows]
    assert found == [("time-indexed", 1.5, 0.25), ("with_clique", 2, 0), ("lambda", 1, 0.5)]
    assert '"with_clique"' in (tmp_path / "study.json").read_text()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda jobs: 1.5, "lambda returned a float; return what solve_lp does"),
        (lambda jobs: om.models.solve_lp(jobs, "twc"), "an LP of weighted-completion"),
        (lambda jobs: om.models.LpResult(jobs, "twt", None, True, False), "not a number"),
        (lambda jobs: om.models.LpResult(jobs, "twt", 3, True, False), "above the optimum 2"),
    ],
)
def test_a_bad_formulation_is_named(function, message):
    (failure,) = study_of(function).failures
    assert message in failure["error"]


def test_two_formulations_of_one_name_are_refused():
    with pytest.raises(om.InputError, match="two formulations are called 'lambda'"):
        study_of(lambda jobs: 1, lambda jobs: 2)
