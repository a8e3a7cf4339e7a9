import subprocess
import sys

import pytest

import onemachine as om

START = "2027-03-01 08:00"
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Duration (mm:ss)", "90:00"),
        ("Duration [min:sec]", "90:00"),
        ("Run time mm:ss", "90:00"),
        ("Duration (hh:mm)", "1:30"),
        ("Duration (ms)", "5400000"),
        ("Duration (decimal hours)", "1.5"),
        ("Duration (ore)", "1.5"),
        ("Duration (godz.)", "1.5"),
        ("Duration (минуты)", "90"),
        ("Machine hours", "1.5"),
        ("Est. hours", "1.5"),
        ("Time (min)", "90"),
        ("Bearbeitungszeit in Minuten", "90"),
        ("Stunden", "1.5"),
        ("Durée (heures)", "1.5"),
        ("Durée (j)", "0.0625"),
        ("Temps de traitement (mn)", "90"),
        ("Duración en horas", "1.5"),
        ("加工时间（分钟）", "90"),
        ("工时(小时)", "1.5"),
        ("Duration", "1 Stunde 30 Minuten"),
        ("Duration", "1 heure et 30 minutes"),
        ("Duration", "1,5 horas"),
        ("Duration", "1小时30分钟"),
        ("Duration", "1.5 uur"),
    ],
)
def test_ninety_minutes(read, header, cell):
    jobs = read(f"Job;{header};Due\nA;{cell};2027-03-01 20:00", start=START)
    assert jobs.processing[0] * SECONDS[jobs.calendar.unit] == 5400


@pytest.mark.parametrize(
    "header",
    [
        "Auftrag;Freigabe;Dauer;Fälligkeit;Gewichtung;Vorgänger",
        "Tâche;Date de disponibilité;Durée;Date d'échéance;Pénalité;Prédécesseurs",
        "Nº de pedido;Fecha de llegada;Tiempo de proceso;Fecha de entrega;Peso;Predecesoras",
        "工单号;到达时间;加工时间;交货期;权重;紧前工序",
        "Work order no.;AT;BT;Deadline;w;after",
    ],
)
def test_headers_in_other_languages(read, header):
    assert read(f"{header}\na;1;2;3;4;\nb;5;6;7;8;a") == om.Instance(
        names=["a", "b"],
        release=[1, 5],
        processing=[2, 6],
        due=[3, 7],
        weight=[4, 8],
        precedences=[(0, 1)],
    )


@pytest.mark.parametrize(
    "extra", ["Termin", "Due week", "Dauer", "Cycle time", "Machine hours", "Qty", "Unit", "Order"]
)
def test_a_further_column_changes_nothing(read, extra):
    expected = om.Instance(names=["A"], processing=[3], due=[9])
    assert read(f"Job,{extra},Duration,Due\nA,7,3,9") == expected


def test_a_vague_header_over_text_is_no_field(read):
    assert read("Job,AT,Duration,Due\nA,Vienna,3,9").release.tolist() == [0]


@pytest.mark.parametrize(
    ("header", "length", "says"),
    [
        ("Qty,Run time (min/pc)", 40, None),
        ("Quantity,Processing time per unit", 40, None),
        ("Order qty,Minutes per piece", 40, None),
        ("Menge,Stückzeit", 40, None),
        ("Menge,Dauer (min/Stk.)", 40, None),
        ("Quantité,Durée par pièce", 40, None),
        ("数量,单件工时", 40, None),
        ("Qty,Run time (h per 100 pcs)", 0.4, None),
        ("Qty,Cycle time", 40, "times"),
        ("Qty,Run time", 2, None),
    ],
)
def test_times_per_piece(read, header, length, says):
    assert read(f"Job,{header},Due\nA,20,2,9", says).processing.tolist() == [length]


def test_the_quantity_can_be_named_or_left_out(read):
    read("n,Run time (each),d\n20,2,9", "?--column quantity=")
    assert read("n,p,d\n20,2,9", columns={"quantity": "n"}).processing.tolist() == [40]
    assert read("Qty,Cycle time,d\n20,2,9", columns={"quantity": None}).processing.tolist() == [2]


@pytest.mark.parametrize(
    ("text", "lengths", "due"),
    [
        ("Duration,UoM,Due (h)\n2,Hours,1\n30,min,1", [120, 30], 60),
        ("Dauer,Einheit,Termin (h)\n1,Tag,1\n2,Std.,1", [1440, 120], 60),
        ("Duration,Duration unit,Due,Due unit\n2,h,1,days\n3,h,1,days", [2, 3], 24),
        ("Duration,Unit,Due,Unit\n2,h,1,days\n3,h,1,days", [2, 3], 24),
        ("Duration,Unit,Due\n2,h,7\n3,h,7", [2, 3], 7),
        ("Qty,Unit,Duration,Due\n5,m,2,7\n5,kg,3,7", [2, 3], 7),
        ("Duration (days),Due (weeks)\n2,1\n3,1", [2, 3], 7),
        ("Duration (h),Due (days from now)\n2,1\n3,1", [2, 3], 24),
        ("Duration (weeks),Due (week)\n2,7\n3,7", [2, 3], 7),
        ("Duration (slots),Due (slots)\n2,7\n3,7", [2, 3], 7),
        ("Duration (h);Due (h);Machine\n2;7;x\n3;7;x", [2, 3], 7),
        ("p_t,d\n2,7\n3,7", [2, 3], 7),
        ("Duration (p),Due (d)\n2,7\n3,7", [2, 3], 7),
        ("Length (mm),Duration,Due\n80,2,7\n90,3,7", [2, 3], 7),
        ("Job,Dauer,Termin\n,Std.,Tage\nA,2,1\nB,3,1", [2, 3], 24),
    ],
)
def test_units_are_used(read, text, lengths, due):
    jobs = read(text)
    assert (jobs.processing.tolist(), jobs.due[0]) == (lengths, due)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Duration (shifts),Due (h)\n2,7", '?"shifts"'),
        ("Duration (h),Due (working days)\n2,7", '?"working days"'),
        ("Duration (h),Due (months)\n2,7", '?"months"'),
        ("Duration,Unit,Due\n2,shifts,7", '?"shifts"'),
        ("Duration (h),Unit,Due\n2,min,7", "?different units"),
        ("Duration (t),Due\n2,7", '"t"'),
        ("Duration (time units),Due\n2,7", '"units"'),
        ("Length (m),Machine hours,Due\n80,2,7", "taken to be no time"),
        ("Length (m),Due\n2,7", "?metres"),
        ("Duration,Due,Weight (kg)\n2,7,80", "no penalty"),
        ("Duration,Due,Gewicht in t\n2,7,80", "no penalty"),
        ("Duration,Due (week)\n2,7", "?weeks of the year"),
        ("Duration (h),Due,Penalty (per day)\n2,7,1", "!counts days"),
    ],
)
def test_units_that_are_not_used_are_reported(read, text, says):
    assert read(text, says) == om.Instance(processing=[2], due=[7])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Dauer (h),Termin (KW)\n2,7", "2027-W10"),
        ("Duration (h),Due week\n2,7", "2027-W10"),
        ("Length (cm),Due\n2,7", "not one of time"),
        ("Run (pcs/h),Due\n2,7", "is a rate.*--column quantity"),
        ("Duration,Unit,Due (h)\n2,h,7\n2,kg,7", 'row 3, column "Unit"'),
        ("Duration,Unit,Due\n2,h,7\n2,min,7", "--unit"),
    ],
)
def test_units_that_cannot_be_used_are_refused(read, text, message):
    with pytest.raises(om.InputError, match=message):
        read(text)


def test_a_plain_file_loads_no_library_of_languages(tmp_path):
    (path := tmp_path / "jobs.csv").write_text(
        "Job,Release,Duration (planned),Due,Note (any)\nA,Mon 1 Mar 2027,2h 30m,2027-03-02 8:00,x"
    )
    code = f"import sys, onemachine; onemachine.read({str(path)!r}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "onemachine.io.notation.dates" in loaded
    assert not {"babel", "pandas", "chardet"} & set(loaded.split())
