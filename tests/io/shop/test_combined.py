"""Changeovers by several columns, against times worked out from the tables directly."""

import json
import pickle
from io import BytesIO, StringIO
from itertools import pairwise, permutations
from pathlib import Path

import openpyxl
import pytest

import onemachine as om

JOBS = "Job,Mould,Colour,Duration (min),Due (min)\nA,M1,white,5,9\nB,M2,White,5,9\nC,M2,black,5,9\n"
JOBS += "D,M1,white,5,9\n"
MOULDS = "From,To,Time (h)\nM1,M2,0.5\nM2,M1,1\n*,*,2\n"
COLOURS = "From \\ To (min);white;black;red\nwhite;-;10;5\nblack;45,5;-;5\nred;20;15;-\n"
LABELS = [("M1", "white"), ("M2", "white"), ("M2", "black"), ("M1", "white")]
MINUTES = {("M1", "M2"): 30, ("M2", "M1"): 60, ("white", "black"): 10, ("black", "white"): 45.5}


def read(jobs=JOBS, tables=(MOULDS, COLOURS), **options):
    return om.read(StringIO(jobs), changeovers=[*map(StringIO, tables)], **options)


@pytest.mark.parametrize("combine", [sum, max])
def test_the_times_add_up_or_the_longest_counts(combine):
    with pytest.raises(om.InputError, match=f"--combine {combine.__name__}"):
        read()
    jobs = read(combine=combine.__name__, loaded="m2, black")
    jobs = pickle.loads(pickle.dumps(jobs))  # As for a batch's workers.
    for order in permutations(range(4)):
        pairs = pairwise([("M2", "black"), *(LABELS[job] for job in order)])
        expected = [combine(MINUTES.get(pair, 0) for pair in zip(a, b)) for a, b in pairs]
        assert om.Schedule.from_order(jobs, order).setup[[*order]].tolist() == expected


def test_a_table_that_only_forbids_needs_no_answer_and_costs_add_up():
    jobs = read(tables=[MOULDS, "From \\ To,white,black\nwhite,,X\nblack,,"])
    result = om.solve(jobs, "total-setup", "brute-force")
    assert (result.value, result.schedule.order[0]) == (60, 2)
    moulds = "From,To,Time (min),Cost\nM1,M2,1,7\nM2,M1,1,70"
    colours = "From,To,Time (min),Cost\nwhite,black,1,2\nblack,white,1,20"
    jobs = read(tables=[moulds, colours], combine="max", objective="changeover-cost")
    assert om.Schedule.from_order(jobs, [0, 2, 3, 1]).value("changeover-cost") == 9 + 90 + 7


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (("black", "green"), {}, 'no changeover from "white" to "green"'),
        (("C,M2", "C,"), {}, 'does not give each of "Mould" and "Colour"'),
        (("M", "T"), {"columns": {"family": "Colour"}}, "each find their own column"),
        ((",M", ",T"), {}, "no column has the labels"),
        (("", ""), {"loaded": "M1"}, 'as in "Mould / Colour"'),
    ],
)
def test_what_is_missing_is_named(change, options, words):
    with pytest.raises(om.InputError, match=words):
        read(JOBS.replace(*change), combine="sum", **options)


def test_sheets_named_after_their_columns_may_share_labels():
    book = openpyxl.Workbook()
    for row in (("Job", "Die", "Ink", "p", "d"), ("A", 1, 2, 3, 9), ("B", 2, 1, 3, 9)):
        book.active.append(row)
    for title, times in (("Die changeovers", (10, 20)), ("Changeovers (ink)", (1, 2))):
        sheet = book.create_sheet(title)
        for row in (("From", "To", "Time"), (1, 2, times[0]), (2, 1, times[1])):
            sheet.append(row)
    book.save(file := BytesIO())
    jobs = om.read(BytesIO(file.getvalue()), combine="sum")
    assert om.Schedule.from_order(jobs, [0, 1]).setup.tolist() == [0, 12]


@pytest.mark.parametrize("form", ["csv", "xlsx", "json"])
def test_a_replan_changes_over_from_labels_that_no_open_job_has(cli, form):
    Path("m.csv").write_text(MOULDS)
    Path("c.csv").write_text(COLOURS)
    head = "Job,Mould,Colour,Duration (min),Due (min)\n"
    Path("monday.csv").write_text(head + "R,M9,red,5,0\nA,M1,white,5,999")
    Path("tuesday.csv").write_text(head + "A,M1,white,5,999")
    tables = "--changeovers m.csv --changeovers c.csv --combine sum --save-settings s.toml"
    assert cli(f"solve monday.csv {tables} --output old.{form}").exit_code == 0
    flags = "--settings s.toml --now 5 --objective cmax --json"
    done = cli(f"replan tuesday.csv old.{form} {flags} --output new.{form}")
    assert json.loads(done.stdout)["value"] == 5 + 120 + 20 + 5
    forgotten = cli(f"replan tuesday.csv old.{form} {flags} --changeovers m.csv")
    assert "give each of its --changeovers" in forgotten.stderr
    assert json.loads(cli(f"check tuesday.csv new.{form} {flags}").stdout)["optimum"] == 150
