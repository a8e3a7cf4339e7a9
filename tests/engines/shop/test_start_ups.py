"""Start-up inequalities, dominance and implied families, against enumeration."""

import random
from contextlib import suppress
from io import StringIO

import numpy as np
import pytest

import onemachine as om
from onemachine.control.shortcuts import without_shortcuts
from onemachine.problem.instance import integers
from tests.support import optimum, tune

GOALS = ("twt", "tt", "twc", "wu", "lmax", "wtmax", "cmax", {"twt": 1, "total-setup": 2}, "et")


def batched(seed, jobs=(5, 8)):
    """Few families of alike jobs, with setups that break the triangle inequality."""
    rng = random.Random(seed)
    while True:
        n, kinds = rng.randint(*jobs), rng.randint(2, 3)

        def each(*choices, n=n):
            return [rng.choice(choices) for _ in range(n)]

        family = each(*range(kinds))
        table = [[rng.choice((0, 1, 2, 9)) for _ in range(kinds)] for _ in range(kinds)]
        lengths = rng.choice([(0,), (0, 2), (3,), (1, 2, 4)])
        fields = {
            "processing": each(*lengths),
            "due": each(-1, 4, 4, 9, 15),
            "weight": each(0, 1, 1, 3),
        }
        fields["changeovers"] = [[table[a][b] for b in family] for a in family]
        optional = {
            "release": each(0, 0, 3, 8),
            "deadline": each(None, None, 14, 25),
            "breaks": [(5, 7), (12, 16)],
            "pausable": each(True, True, False),
            "precedences": [(0, 1)],
        }
        fields |= {name: x for name, x in optional.items() if rng.random() < 0.35}
        with suppress(om.InputError):
            return om.Instance(**fields)


def check(seeds):
    for seed in seeds:
        objective = GOALS[seed % len(GOALS)]
        instance = batched(seed, (4, 5) if objective == "et" else (5, 8))
        expected = om.solve(instance, objective, "set-table").value
        with without_shortcuts():
            result = om.solve(instance, objective)
            assert result.value == expected, seed
            assert result.status in ("optimal", "infeasible"), seed


def test_the_engine_proves_the_optimum():
    check(range(45))


@pytest.mark.slow
def test_many_draws():
    check(range(45, 400))


@pytest.mark.slow
def test_the_cuts_alone_never_pass_the_optimum(monkeypatch):
    tune(monkeypatch, "shop", most_jobs_in_matrices=0)
    for seed in range(150):
        instance, objective = batched(seed), ("twt", "wu", "twc")[seed % 3]
        if (best := om.solve(instance, objective, "set-table").value) is not None:
            with without_shortcuts():
                result = om.solve(instance, objective)
            assert result.bound <= best <= result.value, seed
            assert "labels" not in result.stats


def test_the_cuts_charge_for_changeovers_that_a_path_would_avoid(monkeypatch):
    """With each job once, both families need a visit. A path that repeats jobs can stay in one."""
    instance = om.Instance(processing=[5] * 8, due=40, family=list("aaaabbbb"), setup=10)
    with without_shortcuts():
        best, with_cuts = optimum(instance, "tt"), om.bound(instance, "tt", "lagrangian")
        tune(monkeypatch, "shop", jobs_per_kind=99)
        assert 0 <= best - with_cuts < (best - om.bound(instance, "tt", "lagrangian")) / 3


def test_the_cuts_charge_for_leaving_a_cheap_cycle(monkeypatch):
    """A mixture of paths that each go round within a pair would visit every family at no cost."""
    table = {a: {b: 1 if {a, b} in ({*"ab"}, {*"cd"}) else 30 for b in "abcd"} for a in "abcd"}
    table = {a: row | {a: 0} for a, row in table.items()}
    instance = om.Instance(processing=[5] * 8, due=40, family=list("abcd") * 2, changeovers=table)
    best, with_sets = optimum(instance, "tt"), om.bound(instance, "tt", "lagrangian")
    tune(monkeypatch, "shop", cycles=0)
    assert om.bound(instance, "tt", "lagrangian") < with_sets <= best


def test_jobs_of_no_length_get_a_bound_from_their_setups():
    instance = om.Instance(processing=[0] * 6, due=0, changeovers=np.full((6, 6), 10))
    assert om.bound(instance, "tt", "lagrangian") == 10 + 20 + 30 + 40 + 50


def test_a_table_by_jobs_is_grouped_into_the_families_that_it_implies():
    for seed in range(200):
        rng, n = np.random.default_rng(seed), 3 + seed % 5
        family = rng.integers(0, 3, n)
        matrix = rng.integers(0, 3, (3, 3))[np.ix_(family, family)]
        matrix[0, 1] += seed % 2
        setups = integers(om.Instance(processing=[1] * n, changeovers=matrix)).work.setups
        jobs = np.arange(n)
        assert (setups.between(jobs[:, None], jobs) == matrix)[jobs[:, None] != jobs].all()
        assert seed % 2 or len(setups.table) <= 3


def test_aircraft_landing_is_read():
    text = "2 10\n0 1 5 9 1.5 2\n99999 4\n0 2 6 9 3 4\n7\n99999\n"
    planes = om.read(StringIO(text), format="airland")
    assert (planes.release.tolist(), planes.due.tolist()) == ([1, 2], [5, 6])
    assert om.solve(planes, "et").value == 3 * 1.5  # The first lands at 2, and the second at 6.


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["twt", "wu", "lmax"])
def test_long_jobs_with_shifts_on_a_grid_that_is_cut_off(objective):
    """Jobs of 20 minutes or more fill whole blocks of times, as the tiny draws do not."""
    for seed in range(8):
        instance = om.studies.generate("shop", 10, seed=seed, families=4, late=0.6)
        best = om.solve(instance, objective, "set-table").value
        with without_shortcuts():
            result = om.solve(instance, objective)
            assert objective != "twt" or om.bound(instance, objective, "lagrangian") <= best, seed
        assert (result.status, result.value) == ("optimal", best), seed
