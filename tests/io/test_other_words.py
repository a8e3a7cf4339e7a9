"""Each kind of column counts under other spellings too, and ordinary files raise no question."""

from io import StringIO

import pytest

import onemachine as om

NO_DUE_DATES = {"objective": "makespan"}


def lengths(text, **options):
    """Return the processing times, in the file's own unit. A bar begins a new line."""
    jobs = om.read(StringIO(text.replace("|", "\n")), **NO_DUE_DATES, **options)
    return jobs.processing.tolist()


@pytest.mark.parametrize(
    ("header", "length"),
    [
        ("Run Rate (Min/Unit)", 200),
        ("Rate (sec/pc)", 200),
        ("Run Rate (hrs/unit)", 200),
        ("Speed (s/bottle)", 200),
        ("Std rate (min per sheet)", 200),
        ("Run time per label (min)", 200),
        ("Minutes per case", 200),
        ("Rate (min/m)", 200),
        ("Run rate (hrs/1,000)", 0.2),
        ("Rate (bottles/h)", 50),
        ("Rate (boxes/hour)", 50),
        ("Speed (labels/min)", 50),
        ("Sheets per hour", 50),
        ("Leistung (Flaschen/Std.)", 50),
        ("Speed (BPM)", 50),
    ],
)
def test_a_headers_unit_tells_a_rate_from_a_time_per_piece(header, length):
    text = f'Order,Qty,"{header}"|A,100,2'
    assert lengths(text) == lengths(text, columns={"rate": header}) == [length]


def test_a_rates_own_unit_of_time_holds():
    text = "Order,Bottles,Rate (bottles/h),Due (min)\nA,1200,600,30"
    jobs = om.read(StringIO(text), unit="minutes")
    assert (jobs.processing.tolist(), jobs.due.tolist()) == ([2], [0.5])


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("Order,Qty,UoM,Rate (kg/h)|A,2,t,500|B,1,t,500", [4, 2]),
        ("Order,Qty,Base Unit of Measure,Rate (kg/h)|A,2,TO,500|B,250,KG,500", [4, 0.5]),
        ("Order,Qty,Rate (t/h),Order unit|A,500,2,kg", [0.25]),
        ("Auftrag;Menge;Mengeneinheit;Leistung (kg/h)|A;1,5;TO;500", [3]),
        ("Order,Qty,Unit,Rate (kg/h)|A,100,lb,45.359237", [1]),
        ("Order,Qty,Rate (kg/h)|A,2 t,500|B,250kg,500", [4, 0.5]),
        ("Order,Qty,Done,UoM,Rate (kg/h)|A,2,0.5,t,500", [3]),
        ("Order,Qty,Done,Rate (kg/h)|A,2 t,500 kg,500", [3]),
        ("Order,Qty,UoM,Run time (min/kg)|A,2,t,0.1", [200]),
        ("Order,Qty,UoM,Rate (bottles/h)|A,20,BTL,5|B,10,BTL,5", [4, 2]),
        ("Order,Qty,UoM,Run time (min/unit)|A,2,KG,5|B,1,EA,5", [10, 5]),
        ("Order,Qty,Weight unit,Rate (pcs/h)|A,20,KG,5", [4]),
        ("Order,Qty,UoM,Speed (m/min)|A,20,M,5", [4]),
        ("Order,Qty (cases),Pcs per case,Rate (cases/h)|A,20,12,5", [4]),
        ("Order,Qty,Pcs per case,Rate (pcs/h),Cost per hour|A,20,12,5,80", [4]),
    ],
)
def test_a_quantity_gets_the_unit_of_its_rate(text, right):
    assert lengths(text) == right


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("ID,Task Name,Duration (h)|1,Phase,5|2,   a,2|3,   b,3", [2, 3]),
        ("Task;Duration|All;6|  Phase;5|    a;2|    b;3|  c;1", [2, 3, 1]),
        ("ID,Task Name,Duration (h)|1,Phase,5|1.1,a,2|1.2,b,3|2,c,1", [2, 3, 1]),
        ("Level,Task,Duration|1,Phase,|2,a,2|1,c,1", [2, 1]),
        ("EDT,Tarea,Duración|1,Fase,4|1.1,a,2|1.2,b,3", [2, 3]),
        ("Task,Type,Duration|Phase,Summary,4|a,Task,2|b,Task,3", [2, 3]),
        ("Task,Activity Type,Duration|Phase,WBS Summary,4|a,Task Dependent,2", [2]),
        ("Task,Type,Duration|a,Rush,4|b,Stock,2", [4, 2]),
        ("Task,Level,Duration|a,2,5|b,1,2|c,3,3", [5, 2, 3]),
        ("Order,Duration|7,1|7.1,2|7.2,3", [1, 2, 3]),
        ("Job,Duration|a,5| b,2|c,3", [5, 2, 3]),
        ("Duration, Job|5, a|2, b|3, c", [5, 2, 3]),
    ],
)
def test_summary_rows_are_left_out_and_others_kept(text, right):
    assert lengths(text) == right


@pytest.mark.parametrize(
    "header",
    [
        "% Abgeschlossen",
        "Activity % Complete",
        "% achevé",
        "% completado",
        "Completion %",
        "% Comp",
    ],
)
def test_a_percentage_complete_is_taken_off(header):
    assert lengths(f"Job;Dauer (h);{header}|a;4;100%|b;2;0%|c;2;50%") == [2, 1]


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("Order,Qty,Reported as finished,Run time (min/pc)|A,10,4,2", [12]),
        ("Order,Qty,Réalisé,Run time (min/pc)|A,10,4,2", [12]),
        ("Order,Qty,Fabricado,Run time (min/pc)|A,10,4,2", [12]),
        ("Order,Qty,Reliquat,Run time (min/pc)|A,10,4,2", [8]),
        ("Order,Duration (h),Open hours|A,5,2", [2]),
        ("Order,Dauer (h),Verbleibende Dauer (h)|A,5,2", [2]),
        ("Order,Input Quantity,Run Time|A,10,2", [20]),
        ("Order,Duration (h),Remaining duration (h)|A,5,2|B,3,|C,4,0", [2, 3]),
        ("Order,Remaining duration (h)|A,2", [2]),
        ("Activity ID,Activity Name,Original Duration|A10,Dig,2", [2]),
        ("Order,Expected Duration,Real Duration|A,2,0.00", [2]),
        ("Order,EstProdHours,EstSetHours|A,2,1", [2]),
        ("Order,Duration (h),Lead time (h),Width (m),Temp min,Labour hours|A,2,9,3,20,4", [2]),
    ],
)
def test_a_job_takes_the_work_that_is_left(text, right):
    assert lengths(text) == right


@pytest.mark.parametrize("header", ["Vorgangsname", "Nom de la tâche"])
def test_a_projects_tasks_have_their_names(header):
    assert om.read(StringIO(f"Nr.;{header};p;d\n1;cut;2;3")).names == ("cut",)


@pytest.mark.parametrize("header", ["Puesto de trabajo", "WrkCtrId"])
def test_several_machines_bring_a_question(header):
    with pytest.raises(om.InputError, match="for one machine"):
        lengths(f"Job,p,{header}|a,1,10|b,2,20")


@pytest.mark.parametrize("header", ["Seq. No.", "Reihenfolge", "Ordre"])
def test_positions_that_contradict_the_starts_bring_a_question(header):
    jobs = om.Instance(names=["a", "b"], processing=[1, 1])
    with pytest.raises(om.InputError, match="go by the positions"):
        om.io.read_plan(StringIO(f"Job,Start,{header}\na,0,2\nb,1,1"), jobs)


@pytest.mark.parametrize(
    "ids", ["1 1.1 1.2 2", "1.0 1.1 1.2 2.0", "1 1,1 1,2 2", "1. 1.1. 1.2. 2."]
)
@pytest.mark.parametrize("total", ["", "Total;6;", "Total;11;"])
def test_an_outline_as_a_spreadsheet_saves_it(read, ids, total):
    rows = (f"{name};{time};9" for name, time in zip(ids.split(), (5, 2, 3, 1)))
    jobs = read("\n".join(["ID;Duration (h);Due (h)", *rows, total]), "Left out the summary")
    assert jobs.processing.tolist() == [2, 3, 1]


@pytest.mark.parametrize(
    "header",
    ["Machine rate ($/h)", "Revenue/h", "Discount %", "Quoted hours", "Move time (h)"],
)
def test_columns_that_change_no_plan_raise_no_question(read, header):
    jobs = read(f"Order,Qty,Rate (pcs/h),Due (h),{header}\nA,8,4,9,0\nB,6,2,9,100")
    assert jobs.processing.tolist() == [2, 3]


def test_a_unit_that_is_not_known_beside_others(read):
    text = "Order,Qty,UoM,Rate (pcs/h),Due (h)\nA,8,EA,4,9\nB,6,{},2,9"
    assert read(text.format("PCS")).processing.tolist() == [2, 3]
    assert read(text.format("GAL"), "?several units").processing.tolist() == [2, 3]


def test_several_units_beside_a_rate_that_names_none(read):
    text = "Order,Qty,UoM,Rate/h,Due (h)\nA,8,kg,4,9\nB,6,pcs,2,9"
    assert read(text, "?several units").processing.tolist() == [2, 3]
