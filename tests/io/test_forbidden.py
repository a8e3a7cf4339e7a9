"""Forbidden successions in tables and in stored instances."""

import json
from io import StringIO

import pytest

import onemachine as om
from onemachine.io import write_instance, write_plan
from onemachine.io.write.records import plan_document

JOBS = "job,family,p (min),setup\nA,a,1,9\nB,b,1,9\nC,c,1,9"


@pytest.mark.parametrize(
    "table",
    [
        ",a,b\na,X,X\nb,5,X",
        ",a,b\na,,Forbidden\nb,5,",
        ",a,b\na,0,∞\nb,5,0",
        "To \\ From,a,b\na,,5\nb,not allowed,",
        "From,To,Minutes\na,b,x\nb,a,5",
        "From,To,Minutes,Allowed\na,b,0,no\nb,a,5,yes",
        "From,To,Allowed (y/n),Minutes\na,b,N,\nb,a,,5",
        "From,To,Minutes,Forbidden\na,b,0,yes\nb,a,5,",
        "From,To,Minutes,Not allowed\na,b,0,x\nb,a,5,",
        "From,To,Minutes,Remark\na,b,0,not allowed\nb,a,5,rinse",
    ],
)
def test_a_pair_is_forbidden_beside_the_times(read, table):
    jobs = read(JOBS, changeovers=StringIO(table))
    assert jobs.forbidden == (("a", "b"),)
    assert om.Schedule.from_order(jobs, ["B", "A", "C"]).end.tolist() == [16, 10, 26]


@pytest.mark.parametrize(
    "options",
    [
        {"changeovers": ",a,b\na,,X\nb,,"},
        {"changeovers": "From,To,Allowed\na,b,no\nb,a,yes"},
        {"changeovers": "From,To,Allowed\na,b,0\nb,a,1"},
        {"changeovers": {"a": {"b": "X"}}},
        {"changeover_costs": "From,To,Cost\na,b,X\n*,*,3"},
        {"forbidden": "From,To,Why\na,b,class 2"},
        {"forbidden": ",a,b\na,,X\nb,no,", "accept": "dashes"},
        {"forbidden": [("a", "b")]},
    ],
)
def test_no_times_need_be_given(read, options):
    files = {key: StringIO(x) for key, x in options.items() if isinstance(x, str) and "," in x}
    jobs = read("job,family,p\nA,a,1\nB,b,1\nC,c,1", **options | files)
    assert (jobs.forbidden, jobs.changeovers) == ((("a", "b"),), None)


@pytest.mark.parametrize(
    "table",
    [
        ",a,b\na,,-\nb,5,",
        ",a,b\na,,n/a\nb,5,",
        ",a,b\na,,no\nb,5,",
        "From,To,Minutes,Allowed\na,b,0,ask QA\nb,a,5,yes",
        "From,To,Minutes,Allowed\na,b,0,\nb,a,5,x",
        "From,To,Minutes,Offline possible\na,b,0,no\nb,a,5,yes",
        "From,To,Minutes,Remark\na,b,0,never without a rinse\nb,a,5,",
    ],
)
def test_a_pair_that_may_be_forbidden_is_a_question(read, table):
    assert not read(JOBS, "?may not be allowed", changeovers=StringIO(table)).forbidden
    read(JOBS.replace("B,b", "B,a"), changeovers=StringIO(table))


def test_an_entry_comes_before_a_wildcard_also_for_what_is_loaded_later(read):
    jobs = read(JOBS, changeovers=StringIO("From,To,Minutes\n*,b,X\nc,b,4\nrice,b,2"))
    for loaded, firsts in (("a", "AC"), ("c", "ABC"), ("rice", "ABC"), ("unheard of", "AC")):
        assert may_run_first(jobs, loaded) == firsts


def may_run_first(jobs, loaded):
    today = jobs.replace(loaded=loaded)
    return "".join(x for x in jobs.names if om.solve(today.subset([x]), "makespan").schedule)


@pytest.mark.parametrize("suffix", [None, "json", "csv", "xlsx"])
@pytest.mark.parametrize(
    "tables",
    [
        {"forbidden": "From,To,Allowed\n*,b,no\nc,b,yes\nrice,b,yes\nfish,c,no"},
        {"forbidden": "From,To,Forbidden\n*,b,x\nc,b,\nrice,b,\nfish,c,x"},
        {"changeovers": "From,To,Allowed\n*,b,no\nc,b,yes\nrice,b,yes\nfish,c,no"},
        {
            "changeovers": "From,To,Minutes\n*,b,X\nc,b,4\nrice,b,2",
            "forbidden": "From,To\nfish,c",
        },
        {
            "changeovers": "From,To,Minutes\nfish,c,X\na,b,1\nrice,a,1",
            "forbidden": "From,To,Allowed\n*,b,no\nc,b,yes\nrice,b,yes",
        },
    ],
)
def test_a_wildcard_and_its_exceptions_hold_for_any_loaded_label(read, tmp_path, tables, suffix):
    jobs = read(JOBS, **{key: StringIO(text) for key, text in tables.items()})
    if suffix:
        write_instance(jobs, path := tmp_path / f"jobs.{suffix}")
        jobs = om.read(path, strict=True)
    expected = {"a": "AC", "b": "ABC", "c": "ABC", "rice": "ABC", "fish": "A", "unheard of": "AC"}
    assert {loaded: may_run_first(jobs, loaded) for loaded in expected} == expected


def test_a_wildcard_may_allow(read):
    jobs = read(JOBS, forbidden=StringIO("From,To,Allowed\n*,*,no\nc,*,yes\na,c,yes"))
    assert [may_run_first(jobs, loaded) for loaded in "abc"] == ["AC", "B", "ABC"]


@pytest.mark.parametrize(
    "table", ["From,To,Allowed\n*,b,no\nc,*,yes", "From,To,Minutes\n*,b,X\nrice,*,5"]
)
def test_wildcards_that_disagree_on_a_pair_are_refused(read, table):
    with pytest.raises(om.InputError, match="both allow and forbid"):
        read(JOBS, changeovers=StringIO(table))


def test_what_would_slip_past_the_pairs_is_a_question(read):
    read(JOBS + "\nD,,1,9", "?without a family", forbidden=StringIO("From,To\na,*"))
    pairs = "From,To\nnuts,b"
    read(JOBS, '?if it means "nuts"', forbidden=StringIO(pairs), loaded="nut")
    read(JOBS, forbidden=StringIO(pairs + "\n*,c"), loaded="fish")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_pairs_of_jobs_that_are_gone_are_stored_or_refused(tmp_path, suffix):
    def rest(label):
        family, pairs = [label, "b", "c"], [(label, "b")]
        return om.Instance(processing=[1, 2, 3], family=family, forbidden=pairs).subset([2])

    write_instance(rest("a"), path := tmp_path / f"jobs.{suffix}")
    assert om.read(path, strict=True).forbidden == (("a", "b"),)
    for label in ("other", "idle"):
        with pytest.raises(om.InputError, match="write JSON instead"):
            write_instance(rest(label), path)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.json", "printed.json"])
def test_a_replan_from_a_file_misses_them(tmp_path, name):
    (tmp_path / "jobs.csv").write_text(JOBS)
    (tmp_path / "pairs.csv").write_text("From,To,Allowed\n*,b,no\nc,b,yes")
    jobs = om.read(tmp_path / "jobs.csv", forbidden=tmp_path / "pairs.csv")
    result, path = om.solve(jobs, "makespan"), tmp_path / name
    if name == "printed.json":
        path.write_text(json.dumps(plan_document(result)))
    else:
        write_plan(result, path)
    shown = {x["job"]: x["may_not_follow"] for x in plan_document(result)["schedule"]}
    assert shown == {"A": None, "B": "a", "C": None}
    assert om.replan(jobs, path, "makespan").value == 30
    with pytest.raises(om.InputError, match="has forbidden successions"):
        om.replan(jobs.replace(forbidden=None), path, "makespan")


def test_a_matrix_in_job_order_forbids_by_name(read):
    matrix = [[0, "X", 1], [1, 0, 1], [1, 1, 0]]
    assert read("job,p\nA,1\nB,1\nC,1", changeovers=matrix).forbidden == (("A", "B"),)
    with pytest.raises(om.InputError, match="label its rows and columns"):
        read(JOBS.replace("B,b", "B,a"), changeovers=matrix)


def test_labels_that_no_job_has(read):
    jobs = "job,family,p\nA,nuts,1\nB,baby food,1"
    read(jobs, forbidden=StringIO("From,To\nnuts,baby food\nfish,baby food"))
    read(jobs, '?if it means "nuts"', forbidden=StringIO("From,To\nnuts,fish\nnut,baby food"))
    read(jobs, "?forbid nothing", forbidden=StringIO("From,To\nP1,P2"))
    with pytest.raises(om.InputError, match="no job has the label 'nut'"):
        read(jobs, forbidden=[("nut", "baby food")])


def test_contradictions_are_refused(read):
    with pytest.raises(om.InputError, match=r'row 3.*takes both "5" and "forbidden"'):
        read(JOBS, changeovers=StringIO("From,To,Minutes\na,b,5\na,b,X"))
    with pytest.raises(om.InputError, match="write X if the pair is forbidden"):
        read(JOBS, forbidden=StringIO(",a,b\na,,1\nb,0,"))


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
@pytest.mark.parametrize(
    "fields",
    [
        {"forbidden": [("A", "B"), ("gone", "C")], "loaded": "gone"},
        {"forbidden": [("A", "B")], "changeovers": [[0, None, 2], [3, 0, 4], [5, 6, 0]]},
        {"family": ["1", "2", "2"], "forbidden": [(1, 2), (2, 2)]},
        {"family": list("abb"), "forbidden": [("a", "b")], "changeovers": {("b", "a"): 2}},
        {
            "family": list("abb"),
            "forbidden": [("a", "b")],
            "changeovers": {"a": {"b": 7}, "b": {"a": 2}},
        },
    ],
)
def test_a_stored_instance_keeps_them(tmp_path, suffix, fields):
    jobs = om.Instance(processing=[1, 2, 3], names=list("ABC"), **fields)
    for stored in (jobs, jobs.subset(["A", "C"])):
        write_instance(stored, path := tmp_path / f"{len(stored)}.{suffix}")
        again = om.read(path, strict=True)
        assert (again, again.forbidden) == (stored, jobs.forbidden)


@pytest.mark.parametrize("name", ["shop.csv", "shop.xlsx"])
def test_a_file_of_changeovers_does_not_lose_its_list(cli, tmp_path, name):
    jobs = om.read(StringIO(JOBS), changeovers={("b", "a"): 1}, forbidden=[("a", "b")])
    write_instance(jobs, tmp_path / name)
    (tmp_path / "today.csv").write_text(JOBS)
    (tmp_path / "plan.csv").write_text("job,position\nA,1\nB,2\nC,3")
    line = f"check today.csv plan.csv --objective makespan --changeovers {name}"
    assert "as --forbidden too" in cli(line).stderr
    assert "may not follow" in cli(f"{line} --forbidden {name}").stdout
    assert cli(f"{line} --forbidden none").exit_code == 0


def test_only_an_instance_that_has_them_takes_the_version_that_older_releases_refuse(tmp_path):
    for pairs, version in ((None, 3), ([(1, 2)], 4)):
        write_instance(om.Instance(processing=[1, 2], forbidden=pairs), tmp_path / "a.json")
        assert json.loads((tmp_path / "a.json").read_text())["version"] == version
