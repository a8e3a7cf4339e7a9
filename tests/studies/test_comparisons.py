"""Formulations and heuristics side by side, on generated instances and on a user's own."""

import csv
import re

import numpy as np
import pytest

import onemachine as om
from tests.support import optimum, random_instance


def mine(jobs, seed):
    return random_instance(seed, jobs=(jobs, jobs))


def test_the_integrality_study_compares_formulations(tmp_path):
    study = om.studies.run_study(
        "integrality", families=[mine, "shop"], jobs=3, seeds=2, workers=1, output=tmp_path
    )
    assert not study.failures
    lines = {(line["family"], line["formulation"]): line for line in study.tables["summary"]}
    assert len(lines) == 10
    assert lines["shop", "time-indexed"]["refused"]
    for row in study.rows:
        if row["family"] == "mine":
            assert row["lp"] <= row["optimum"] == optimum(mine(3, row["seed"]), "twt")
            assert row["columns"] > 0
    assert (tmp_path / "plot.png").exists()


def test_the_study_takes_a_folder(tmp_path):
    for seed in range(2):
        om.io.write_instance(mine(4, seed), tmp_path / f"{seed}.csv")
    study = om.studies.run_study(
        "integrality", instances=tmp_path, formulations="positional", objective="twc", workers=1
    )
    assert [row["optimum"] for row in study.rows] == [optimum(mine(4, k), "twc") for k in range(2)]
    with pytest.raises(om.InputError, match="only the integrality study"):
        om.studies.run_study("bounds", instances=tmp_path)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_heuristics_are_held_against_the_optimum(tmp_path, workers):
    instances = [mine(6, seed) for seed in range(4)]
    heuristics = {
        "=in_order": lambda x: range(len(x)),
        "rule": "atcs",
        "best": "auto",
        "$bad": lambda x: [0],
    }
    with pytest.warns(UserWarning, match="4 of 16 runs failed"):
        found = om.studies.compare(heuristics, instances, "twt", workers=workers)
    for row, instance in zip(found.rows[::4], instances):
        assert row["bound"] == optimum(instance, "twt")
        assert row["value"] == om.Schedule.from_order(instance, range(6)).value("twt")
    assert [(line["optimal"], line["failed"]) for line in found.table[2:]] == [(4, 0), (0, 4)]
    found.to_csv(tmp_path / "table.csv")
    assert [*csv.reader((tmp_path / "table.csv").read_text().splitlines())][1][0] == "'=in_order"
    assert r"\$bad & 4 & 4 & 4 & 0 & -- & -- & -- \\" in found.to_latex()
    (axes,) = found.profile(tmp_path / "profile.png").axes
    assert (len(axes.lines), axes.get_title()) == (4, "Cumulative distribution of gaps")


def test_no_name_is_taken_for_an_option_of_a_latex_line_break():
    names = {"a": "edd", "[1] rule": "edd", "*best": "edd", " [2]": "edd"}
    text = om.studies.compare(names, om.Instance(processing=[1], due=0), workers=1).to_latex()
    assert not re.search(r"\\\\\s*[\[*]", text)
    assert "{[}1] rule &" in text


def test_a_schedule_that_misses_a_deadline_has_failed():
    instance = om.Instance(processing=[2, 2], due=[1, 1], deadline=[None, 2])
    with pytest.warns(UserWarning, match="deadline"):
        found = om.studies.compare({"mine": lambda x: [0, 1]}, instance, workers=1)
    assert found.rows[0]["value"] is None


def test_the_baselines_are_the_textbooks():
    rng = np.random.default_rng(1)
    p, w, d = rng.permutation(9) + 1, rng.integers(1, 99, 9), rng.permutation(9) * 4
    instance = om.Instance(processing=p, weight=w, due=d)
    assert om.solve(instance, "twt", "edd").schedule.order.tolist() == np.argsort(d).tolist()
    assert om.solve(instance, "twt", "wspt").schedule.order.tolist() == np.argsort(p / w).tolist()
    # With no slack and no setups, the apparent tardiness cost is weight over length.
    overdue = om.Instance(processing=p, weight=w, due=0)
    assert om.solve(overdue, "twt", "atcs").schedule.order.tolist() == np.argsort(p / w).tolist()
    batches = om.Instance(processing=[1] * 4, due=0, family=list("abab"), setup=5)
    assert om.solve(batches, "twt", "atcs").schedule.order.tolist() == [0, 2, 1, 3]
