"""Which rows are jobs, what they are called, and what they weigh."""

import math

import pandas as pd
import pytest

import onemachine as om

JOBS = "Job,Duration,Due\nA,90,60\nB,45,120\n"


@pytest.mark.parametrize(
    ("rest", "says"),
    [
        *((f"{x},135,180", None) for x in ("TOTAL:", "Summe", "Total général", "合计", "Итого")),
        ("Razem,135,", None),
        ("Grand Total,135,120", None),
        ("Total,999,", None),
        ("Total,135,180\nMittelwert,68,90\nMax,90,120", None),
        ("Moyenne,67.5,90", None),
        ("Total (2 jobs),135,180", "as a total"),
        ("Total hours,135,", "as a total"),
        (",135,120", "as a total"),
        (",135,180\n,67.5,90", "as a total"),
    ],
)
def test_closing_figures_are_no_jobs(read, rest, says):
    assert read(JOBS + rest, says).names == ("A", "B")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Job,p,d\nA,1,5\nZwischensumme,1,5\nB,2,5\nC,3,5\nZwischensumme,5,10\nGesamt,6,15", None),
        ("Job,p,d\nTotal,6,15\nA,1,5\nB,2,5\nC,3,5", None),
        ("Job,p,d\nA,1,5\nB,2,5\n,3,\nC,3,5\n,3,\n,6,", "as a total"),
        ("Job,p,d (h)\nA,1:30,5:00\nB,0:45,5:00\nC,1:00,5:00\nTotal,3:15,15:00", None),
        ("Job;p;d\nA;1,5;5\nB;2,25;5\nC;1;5\nSumme;4,75;15", None),
        ("Area,Job,p,d\nx,A,1,5\nx,B,2,5\nx Total,,3,\ny,C,3,5\ny Total,,3,", "as a total"),
        ("No,Job,p,d\n1,A,1,5\n2,B,2,5\n3,C,3,5\nTotal,3,6,15", None),
    ],
)
def test_totals_in_other_places(read, text, says):
    assert read(text, says).names == ("A", "B", "C")


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("Total overhaul,20,300", None),
        ("Total overhaul,135,300", None),
        ("Total overhaul,20,", None),
        ("Totalisator,135,300", None),
        ("Max,20,300\nC,1,1", None),
        ("Media,20,\nC,1,1", None),
        ("C,135,300", None),
        ("Max Huber,90,120", None),
        ("C,135,", None),
        ("Jumla,135,", "?read as a job"),
        (",20,300", None),
        (",20,", "?read as a job"),
        (",67.5,90", "?read as a job"),
        ("Total,20,300", "?read as a job"),
        ("Jumla,135,180", "?read as a job"),
    ],
)
def test_jobs_that_resemble_totals_stay(read, row, says):
    assert len(read(JOBS + row, says)) == 3 + row.count("\n")


def test_totals_in_frames_and_without_a_header(read):
    columns = {"p": [1, 2, 3], "d": [3, 4, 7]}
    assert len(read({"job": ["a", "b", "Total"]} | columns)) == 2
    assert len(read(pd.DataFrame(columns, index=[0, 1, "Total"]))) == 2
    assert len(read("a,1,3\nb,2,4\nTotal,3,7", columns="name,p,d")) == 2
    assert len(read("1,3\n2,4\n3,7", columns="p,d")) == 3


def test_without_names_a_whole_row_stays(read):
    assert len(read("p,d\n1,2\n2,4\n3,6", "?read as a job")) == 3
    assert len(read("p,d\n1,2\n2,4\n3,", "as a total")) == 2


EXPORT = (
    "Job,Line,Status,p,d,after\nA,1,Open,1,9,\nB,2,Open,2,9,A\nC,1,open,3,9,B\nD,3,Done,x,9,\n"
    "Total,,,,,"
)


@pytest.mark.parametrize(
    ("where", "names", "says"),
    [
        ("Line=1", "AC", '?waits for "B"'),
        ({"line": 1.0}, "AC", '?waits for "B"'),
        (["Line=1", "Line = 2"], "ABC", None),
        ({"Line": [1, 2], "Status": "OPEN"}, "ABC", None),
        (["Status!=done", "Line!=2", "Job!=C"], "A", None),
        ("Status!=Done", "ABC", '?--where "Line=1"'),
        (["Line=1", "Line=2", "Status!=Dnoe"], "ABC", '?no row has "Dnoe"'),
    ],
)
def test_where_picks_rows(read, where, names, says):
    assert read(EXPORT, says, where=where).names == tuple(names)


def test_an_order_holds_through_a_row_that_is_left_out(read):
    assert read(EXPORT, "?waits for", where="Line=1").precedences == ((0, 1),)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Line=7", 'holds "1", "2" and "3"'),
        ("Plant=1", "no column called"),
        ("Line", "Machine=Lathe"),
        ("Line>=1", "Machine=Lathe"),
        (["Line=3", "Status=Open"], "no row has"),
        ("Line=3", 'row 5, column "p"'),
    ],
)
def test_where_names_its_faults(read, where, message):
    with pytest.raises(om.InputError, match=message):
        read(EXPORT, where=where)


@pytest.mark.parametrize(
    ("header", "cells", "says"),
    [
        ("Work Center", ("10", "20"), "?one machine"),
        ("machine_id", ("M1", "M2"), "?one machine"),
        ("Arbeitsplatz", ("Säge", "Fräse"), "?one machine"),
        ("设备", ("甲", "乙"), "?one machine"),
        ("Machine", ("M1", "m1"), None),
        ("Status", ("Open", "Not done"), None),
        ("Finished goods", ("1", "x"), None),
    ],
)
def test_jobs_that_may_not_belong_are_reported(read, header, cells, says):
    assert len(read(f"Job,p,d,{header}\nA,1,2,{cells[0]}\nB,3,4,{cells[1]}", says)) == 2


@pytest.mark.parametrize(
    ("cells", "field", "weights", "says"),
    [
        ("3 1 2", "rank", [1, 3, 2], None),
        ("3 1 2", "weight", [3, 1, 2], None),
        ("low HIGH Medium", "weight", [1, 3, 2], '"low" 1, "Medium" 2 and "HIGH" 3'),
        ("niedrig dringend hoch", "rank", [1, 4, 3], "get the weights"),
        ("C A B", "rank", [1, 3, 2], None),
        ("P3 P1 P2", "rank", [1, 3, 2], None),
        ("3-Low 1-High 2-Medium", "weight", [1, 3, 2], "get the weights"),
        ("低 高 中", "weight", [1, 3, 2], "get the weights"),
    ],
)
def test_priorities(read, cells, field, weights, says):
    text = "p,d,Priority\n" + "".join(f"4,4,{cell}\n" for cell in cells.split())
    assert read(text, says, columns={field: "Priority"}).weight.tolist() == weights


def test_a_rank_is_never_a_weight_unnoticed(read):
    read("p,d,Weight (1 = highest)\n1,1,2", "?--column rank=")
    read("p,d,Priorität\n1,1,2", "?--column rank=")
    with pytest.raises(om.InputError, match='row 3, column "w": "Soon"'):
        read("p,d,w\n1,1,High\n1,1,Soon")


def test_predecessors_by_id_or_by_number(read):
    assert read("Task,ID,p,d,after\nx,20,1,1,\ny,10,1,1,20").precedences == ((0, 1),)
    jobs = read("Prod. Order,p,d,after\n5001,1,1,2\n5002,1,1,")
    assert (jobs.names, jobs.precedences) == (("5001", "5002"), ((1, 0),))


@pytest.mark.parametrize("blank", ["", " ", "-", "n/a", "None"])
def test_blank_releases_and_due_dates(read, blank):
    jobs = read(f"Job,r,p,d\nA,{blank},1,5\nB,4,2,{blank}", start=2)
    assert (jobs.release.tolist(), jobs.due.tolist()) == ([2, 4], [5, math.inf])


def test_a_due_column_with_nothing_in_it(read):
    with pytest.raises(om.InputError, match="no job has a due date"):
        read("Job,p,d\nA,1,\nB,2,", objective="lmax")
    assert len(read("Job,p,d\nA,1,\nB,2,", objective="twc")) == 2


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Größe", "Tür", "Maß", "Ölwanne", "Façade été", "90° Bogen"]),
        ("cp1250", ["Łożysko", "Hřídel", "Część"]),
        ("cp1251", ["Вал", "Сварка", "Корпус 2"]),
        ("gbk", ["焊接", "切割", "喷漆", "轴", "齿轮加工"]),
        ("shift_jis", ["切断", "シャフト", "塗装A", "ねじ"]),
        ("cp949", ["용접", "절단"]),
        ("cp850", ["Größe", "Tür"]),
    ],
)
def test_short_texts_in_code_pages(read, encoding, names):
    for some in (*([name] for name in names), names):
        text = "Job,p,d\n" + "".join(f"{name},1,2\n" for name in some)
        assert read(text.encode(encoding), "!--encoding").names == tuple(some)


@pytest.mark.filterwarnings("ignore:.*--encoding")
@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Señal"), ("cp1252", "Ø 20"), ("gbk", "订单A"), ("cp932", "溶接"), ("cp932", "軸")],
)
def test_a_text_too_short_to_tell_garbles_only_its_names(read, encoding, name):
    data = f"Job,p,d\n{name},1,2\n".encode(encoding)
    jobs = read(data, "!--encoding")
    assert (jobs.processing.tolist(), jobs.due.tolist()) == ([1], [2])
    assert read(data, encoding=encoding).names == (name,)


@pytest.mark.filterwarnings("ignore:.*--encoding")
@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp850", "Job,p,d,Rüstzeit\nA,1,2,3"),
        ("cp850", "Job,p,d,Statut\nA,1,2,\nB,1,2,Annulé"),
        ("gb18030", "Job,p,d,权重\nA,1,2,3"),
    ],
)
def test_a_wrong_guess_hides_no_header_or_state(read, monkeypatch, encoding, text):
    expected = read(text)
    monkeypatch.setattr("chardet.detect", lambda *_, **__: {"encoding": "cp1251"})
    with pytest.raises(om.InputError, match=f"--encoding {encoding},"):
        read(text.encode(encoding))
    assert read(text.encode(encoding), encoding=encoding) == expected


@pytest.mark.parametrize(
    ("odd", "extra"),
    [
        ("", 0),
        ("\n", 0),
        (",,\n", 0),
        ("Job,p,d\n", 0),
        ('"x, y",1,2\n', 1),
        (" x, 1, 2\n", 1),
        ("x,1\n", 1),
        ("xé,01,-2\n", 1),
        ("x,1.5,-2\n", 1),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_long_file_is_read_like_a_short_one(read, odd, extra, end):
    names = [f"{'job' * 20}{k}" for k in range(2400)]
    rows = [f"{name},{k % 7},{k - 9}\n" for k, name in enumerate(names)]
    text = "".join(["Week 9\n\nJob,p,d\n", *rows[:1200], odd, *rows[1200:], "\nPrinted today\n"])
    jobs = read(text.replace("\n", end))
    kept = [k for k, name in enumerate(jobs.names) if name[0] != "x"]
    assert (len(jobs), [jobs.names[k] for k in kept]) == (2400 + extra, names)
    assert jobs.due[kept].tolist() == list(range(-9, 2391))
    for job in (1300, 2399):
        with pytest.raises(om.InputError, match=f"row {job + 4 + bool(odd)}, "):
            read(text.replace(f",{job - 9}\n", ",soon\n").replace("\n", end))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_long_file_keeps_numbers_of_every_size(read, end):
    due = [(-1) ** k * (10 ** (k // 200 % 14) - 1) for k in range(14_000)]
    rows = [f"{k},1,{d}" + (end if k == 7000 else "\n") for k, d in enumerate(due)]
    jobs = read("job,p,d\n" + "".join(rows))
    assert (jobs.due.tolist(), jobs.names) == (due, tuple(map(str, range(14_000))))


def test_a_subtotal_under_an_unknown_label_gets_a_question(read):
    text = "job,p,d,w\ncut,3,5,1\nweld,4,9,2\nCarried forward,7,{},3\npaint,2,20,1"
    assert len(read(text.format(14), says="?may be a total or an average in row 4")) == 4
    assert len(read(text.format(12))) == 4


def test_one_accent_at_the_end_of_a_long_file(read):
    assert read("Job,p\n" + f"{'a' * 999},1\n" * 300 + "Tür,1").names[-1] == "Tür"
