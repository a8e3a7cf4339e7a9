"""The remedy that a question names leads to the right jobs."""

import re
from io import StringIO
from pathlib import Path

import pytest
import xlsxwriter

import onemachine as om

START = {"start": "2027-03-01 06:00"}
DATED = "p (h),due\n1,2027-03-09"
EARLY = "Mon 06:00-10:00, 10:30-14:00"
COLOURS = "Job,Family,p (min),d (min)\nA,white,6,9\nB,red,6,9\n\n[Changeovers]\n"


def column(**columns):
    return {"columns": columns}


def hours(table):
    return f"{DATED}\n\n[Shifts]\n{table}"


# A file; words of its question; the remedy, as options or as an edit; a field and its right value.
# fmt: off
QUESTIONS = [
    ("n,Run time (each),d\n20,2,9", "quantity=", column(quantity="n"), "processing", [40]),
    ("Duration (shifts),Due (h)\n2,7", "convert it", ("shifts),Due (h)\n2", "h),Due (h)\n16"),
     "processing", [16]),
    ("Length (m),Oven,Due\n80,2,7", "processing=", column(processing="Oven"), "processing", [2]),
    ("job,qty,rate,due (h)\nA,10,4,9", "--unit", {"unit": "hours"}, "processing", [2.5]),
    ("Duration (h),Due (h)\n3 j,9", 'write "days"', ("3 j", "3 h"), "processing", [3]),
    ("Qty,Open qty,Duration,Due\n8,5,16,5", "open=", column(open="Open qty"), "processing", [10]),
    ("Qty,Packed qty,Run time (s/pc),Due (s)\n9,2,4,5", "done=", column(done="Packed qty"),
     "processing", [28]),
    ("Qty,Packed qty,Run time (s/pc),Due (s)\n9,2,4,5", "open=", column(open="Packed qty"),
     "processing", [8]),
    ("Qty (t),Done (kg),Rate (kg/h),Due (h)\n2,1,1000,5", "different units",
     ("Done (kg)", "Done (t)"), "processing", [1]),
    ("Job,p (h),d (h),After,Use by (h)\nA,1,2,,\nB,1,2,A,4", "may limit a wait",
     column(lag="Use by (h)"), "lags", [4]),
    ("Job,p,d,Primary resource\nA,1,2,M1\nB,1,2,M2", '"Primary resource=M1"',
     {"where": "Primary resource=M1"}, "names", ["A"]),
    ("Qty,Run time (s/pc),Cavities,Due (s)\n9,2,4,5", "cavities=", column(cavities="Cavities"),
     "processing", [6]),
    ("Job,p,d,Status\nA,1,2,Released\nB,3,4,Confirmed", '"Status!=Confirmed"',
     {"where": "Status!=Confirmed"}, "names", ["A"]),
    ("Job,p,d,Status\nA,1,2,Done\nB,3,4,Confirmed", '--accept "open:Confirmed"',
     {"accept": "open:Confirmed"}, "names", ["B"]),
    ("Job,p,d,Completion date\nA,1,2,\nB,3,4,2027-02-26", "finished=",
     column(finished="Completion date"), "names", ["A"]),
    ("Job,p,d,Cancel date\nA,1,2,\nB,3,4,26.02.2027", "cancelled=",
     column(cancelled="Cancel date"), "names", ["A"]),
    ("Job,p,d,After\nB,1,2,\nC,1,2,A;B", "--accept predecessors", {"accept": "predecessors"},
     "precedences", [(0, 1)]),
    ("Duration,Hours left,Due\n8,3,5", "still takes", column(processing="Hours left"),
     "processing", [3]),
    ("Qty,Qty due,Duration per pc,Due\n8,3,2,5", "open=", column(open="Qty due"),
     "processing", [6]),
    ("Qty,Run time (min/pc),Handling (min),Due (min)\n8,2,3,5", "fixed_time=",
     column(fixed_time="Handling (min)"), "processing", [19]),
    ("p,d,Resin delivery\n1,9,5", "release=", column(release="Resin delivery"), "release", [5]),
    ("p,d,Cleaning time\n1,9,5", "setup=", column(setup="Cleaning time"), "setup", [5]),
    ("p,d,Setup started\n1,9,5", "fixed_start=", column(fixed_start="Setup started"),
     "fixed_start", [5]),
    ("Job,p,d,After,Drying time\nA,1,2,,\nB,1,2,A,4", "lag=", column(lag="Drying time"),
     "lags", [4]),
    ("Job,p,d,is_open\nA,1,2,yes\nB,1,2,no", '"is_open=yes"', {"where": "is_open=yes"},
     "names", ["A"]),
    ("Job,p,d,Active\nA,1,2,N\nB,1,2,Y", '"Active=Y"', {"where": "Active=Y"}, "names", ["B"]),
    ("Job,p,d,Ready\nA,1,2,no\nB,1,2,yes", '"Ready=yes"', {"where": "Ready=yes"}, "names", ["B"]),
    ("Job,p,d,Shortage\nA,1,2,Y\nB,1,2,", '"Shortage!=Y"', {"where": "Shortage!=Y"},
     "names", ["B"]),
    ("Job,p,d,Completed by\nA,1,2,Ann\nB,1,2,", "finished=", column(finished="Completed by"),
     "names", ["B"]),
    ("Job,p,d,Resolution\nA,1,2,Fixed\nB,1,2,Unresolved\nC,1,2,Won't Do", "finished=",
     column(finished="Resolution"), "names", ["B"]),
    ("Job,p,d,Reason for rejection\nA,1,2,02\nB,1,2,", "cancelled=",
     column(cancelled="Reason for rejection"), "names", ["B"]),
    ('Job,p,d,Notes\nA,1,2,On hold - no drawing\nB,1,2,', '"Notes!=On hold - no drawing"',
     {"where": "Notes!=On hold - no drawing"}, "names", ["B"]),
    ("Job,p,d,Material status\nA,1,2,Missing\nB,1,2,OK", '"Material status!=Missing"',
     {"where": "Material status!=Missing"}, "names", ["B"]),
    ("Job,p,d,Plant\nA,1,2,10\nB,1,2,20", '"Plant=10"', {"where": "Plant=10"}, "names", ["A"]),
    ("p,d,Material,Setup\n1,7,PP,1\n1,7,PP,1", "family=", column(family="Material"),
     "family", ["PP", "PP"]),
    ("p,d,Hold until\n1,9,5", "release=", column(release="Hold until"), "release", [5]),
    ("Hours,Release (UTC),Due (WIB)\n1,2027-03-01 00:00,2027-03-01 12:00", "as +07:00",
     ("WIB", "+07:00"), "due", [5]),
    ("Job,p,d,M/C\nA,1,2,x\nB,1,2,y", '"M/C=x"', {"where": "M/C=x"}, "names", ["A"]),
    ("Job,p,d\nA,1,2\nB,2,5\nJumla,3,7", "remove it", ("\nJumla,3,7", ""), "names", ["A", "B"]),
    ("p,d,q\n1,2,3", "tail=", column(tail="q"), "tail", [3]),
    ("p,d,Capacity\n1,2,8", '--ignore "Capacity"', {"ignore": "Capacity"}, "due", [2]),
    (COLOURS + "From,To,Minutes\nwhte,red,5\n*,*,60", 'means "white"',
     ("whte", "white"), "total-setup", 5),
    (COLOURS + "From,To,Minutes,Both ways\nred,white,5,yes\n*,*,60,", "one way",
     (",Both ways\nred,white,5,yes\n*,*,60,", "\nred,white,5\nwhite,red,5"), "total-setup", 5),
    ("job,p (h),due (h)\nA,1,9\nB,1,9\n\n[Changeovers]\n0,30\n30,0", "--unit minutes",
     {"unit": "minutes"}, "total-setup", 0.5),
    (COLOURS.replace("white", "Ø20") + "From,To,Minutes\nŘ20,red,5\n*,*,60", 'means "Ø20"',
     ("Ř", "Ø"), "total-setup", 5),
    (COLOURS + "From,To,Time (shifts)\nwhite,red,1\nred,white,2", "write one",
     ("(shifts)", "(h)"), "total-setup", 60),
    (COLOURS + "From,To,Setup (min),Cleaning (min)\nwhite,red,5,9\nred,white,20,9", "whole time",
     (",Cleaning (min)\nwhite,red,5,9\nred,white,20,9", "\nwhite,red,14\nred,white,29"),
     "total-setup", 14),
    ("Job,p,d,Status\nA,1,2,Open\nB,1,2,Open\nC,3,4,X", '"Status!=X"',
     {"where": "Status!=X"}, "names", ["A", "B"]),
    ("Job,p,d,Status,After\nA,1,2,On hold,\nB,3,4,Open,A", "a release date",
     ("After\nA,1,2,On hold,\nB,3,4,Open,A", "After,r\nA,1,2,On hold,,0\nB,3,4,Open,A,7"),
     "release", [7]),
    ("p,Duration,d\n1,2,3", "processing=", column(processing="Duration"), "processing", [2]),
    ("p,Ship on\n1,7", "due=", column(due="Ship on"), "due", [7]),
    ("p,d,Priority\n1,7,3", "weight=", column(weight="Priority"), "weight", [3]),
    ("p,d,Tool no,Setup\n1,7,x,1\n1,7,x,1", "family=", column(family="Tool no"),
     "family", ["x", "x"]),
    ("Duration (h),Unit,Due\n2,min,7", "out of that header", (" (h)", ""), "processing", [2]),
    ("Qty,pcs/h,Due (h),Setup\n1,1,9,30", "--unit minutes", {"unit": "minutes"}, "setup", [0.5]),
    ("Order,Product,Qty,Due (h)\n1,cap,3,9\n\n[Products]\nProduct,Duration (h)\ncap,2",
     "for one piece", column(quantity="Qty"), "processing", [6]),
    ("Order,Product,p,d\n1,cap,3,9\n\n[Products]\nProduct,Weight\ncap,12", "or a mass",
     column(weight=None), "weight", [1]),
    ("Task,p,d,Summary,After\nA,1,2,no,\nS,3,4,yes,A\nB,3,4,no,", "give its tasks the link",
     ("yes,A\nB,3,4,no,", "yes,\nB,3,4,no,A"), "precedences", [(0, 1)]),
    ("Job,p,d,After,Lag\nA,1,2,,4\nB,1,2,A,", "the job that waits",
     (",4\nB,1,2,A,", ",\nB,1,2,A,4"), "lags", [4]),
    ("Job,p,d,After\n1,1,2,\n2,1,2,\n3,1,2,1+2", "write ;", ("1+2", "1;2"),
     "precedences", [(0, 2), (1, 2)]),
    ("Job,p,d,After,Lag\nA,1,2,,\nB,1,2,A,overnight", "least wait", ("overnight", "16"),
     "lags", [16]),
    ("Job,p,d,After\nB,1,2,A+4", "this job's release", ("After\nB,1,2,A+4", "r\nB,1,2,3"),
     "release", [3]),
    ("p,d,Setup,Changeover\n1,2,3,4", "setup=", column(setup="Changeover"), "setup", [4]),
    ("p,d,Rejection cost (per h)\n2,2,3", "whole cost", (" (per h)\n2,2,3", "\n2,2,6"),
     "rejection_cost", [6]),
    ("Duration,Unit,Due (h)\n2,shifts,9", "no known unit", ("2,shifts", "16,h"),
     "processing", [16]),
    ("Qty,Unit,Rate (kg/h),Due (h)\n2,drums,1000,9\n500,kg,1000,9", "unit of its rate",
     ("2,drums", "2000,kg"), "processing", [2, 0.5]),
    ("Qty (cases),Pcs per case,Rate (pcs/h),d\n100,12,600,9", "unit of its rate",
     ("(cases),Pcs per case,Rate (pcs/h),d\n100", "(pcs),Pcs per case,Rate (pcs/h),d\n1200"),
     "processing", [2]),
    ("Qty,Pcs per case,Rate (cases/h),d\n100,12,50,9", "name that in its header",
     ("Qty", "Qty (cases)"), "processing", [2]),
    ("Qty (pallets),Run time (min/pc),d\n3,2,9", "--accept units", {"accept": "units"},
     "processing", [6]),
    ("Qty,Rate,d\n2 t,500,9\n500 kg,500,9", "give them in one", ("2 t", "2000 kg"),
     "processing", [4, 1]),
    ("Qty,Rate (pcs/shift),Due (h)\n100,400,9", "convert it",
     ("shift),Due (h)\n100,400", "h),Due (h)\n100,50"), "processing", [2]),
    ("Task,p,d\nPhase,4,9\n  a,2,9\n  b,3,9", "--accept summaries", {"accept": "summaries"},
     "names", ["a", "b"]),
    ("Task,p,d\nPhase,4,9\n  a,2,9\n  b,3,9", "--accept totals", {"accept": "totals"},
     "names", ["Phase", "a", "b"]),
    ("Task,Duration,Start,Finish,Due (h)\na,1 day,Mon 5/3/27,Mon 5/3/27,9\n"
     "b,2 days,Tue 5/4/27,Wed 5/5/27,9", "--day-hours 8", {"day_hours": 8}, "processing",
     [480, 960]),
    *(
        (f"Qty,{header},Run time (min/pc),Due (min)\n100,15,1,9", "setup=", column(setup=header),
         "makespan", 115)
        for header in ("Prep time (min)", "C/O time (min)", "S/U (min)", "CIP (min)", "Purge (min)")
    ),
    ("Qty,Purge (min),Run time (min/pc),Due (min)\n100,15,1,9", "fixed_time=",
     column(fixed_time="Purge (min)"), "processing", [115]),
    ("p,d,Real Duration\n5,9,2", "take the time worked off", (",Real Duration\n5,9,2", "\n3,9"),
     "processing", [3]),
    ("p,d,Stand %\n4,9,100\n2,9,0", "progress=", column(progress="Stand %"), "processing", [2]),
    ("Qty,Duration,Saldo,d\n10,5,4,9", "open=", column(open="Saldo"), "processing", [2]),
    ("Qty,Saldo,Run time (s/pc),d\n9,2,4,5", "open=", column(open="Saldo"), "processing", [8]),
    ("Qty,Rate,Due (min)\n100,2,9", '"(min/pc)"', ("Rate", "Rate (min/pc)"), "processing", [200]),
    ("Qty,Cavities,Rate (shots/h),d\n800,4,100,9", "cavities=", column(cavities="Cavities"),
     "processing", [2]),
    ("Duration,Due (week)\n14,10", "--unit", (" (week)\n14,10", " (days)\n14,70"), "due", [70]),
    ("Job,p,d,Status\nA,1,2,Done", "check the export", ("Done", "Done\nB,1,2,Open"),
     "names", ["B"]),
    ("job,p,d\nA,1,9\nB,1,9\n\n[Changeovers]\n0,1,9\n9,0,2\n9,9,0", "add that job",
     ("B,1,9", "B,1,9\nC,1,9"), "total-setup", 3),
    (COLOURS + "Cost (EUR),white,red\nwhite,0,5\nred,7,0", "costs go in",
     ("[Changeovers]", "[Changeover costs]"), "changeover-cost", 5),
    (COLOURS[:-3] + " costs]\nFrom \\ To (min),white,red\nwhite,0,5\nred,7,0", "times go in",
     (" costs]", "s]"), "total-setup", 5),
    ("p,d,r,setup\n1,9,5,2\n\n[Machine]\nSetup waits,yes", '"setup after release"',
     ("Setup waits", "Setup after release"), "makespan", 8),
]
DATED_QUESTIONS = [
    *(
        (f"p (h),due,{header}\n1,2027-03-09,2027-03-02 06:00", "release=", column(release=header),
         "release", [24])
        for header in ("Constraint Date", "Expected receipt", "Disponibilité composants")
    ),
    (hours("Calendar,Day,From,To\n1-shift,Mon,06:00,14:00\n2-shift,Mon,06:00,22:00"),
     '"Calendar=1-shift"', {"where": "Calendar=1-shift"}, "shifts", "Mon 06:00-14:00"),
    (hours("Tag,Von,Bis,Einsatzzeit\nMon,06:00,14:00,7"), "shorten the shift", ("14:00", "13:00"),
     "shifts", "Mon 06:00-13:00"),
    (hours("Week,Day,From,To\nA,Mon,06:00,14:00\nB,Mon,14:00,22:00"), "give the rows dates",
     ("Week,Day,From,To\nA,Mon,06:00,14:00\nB,Mon", "Date,From,To\n2027-03-01,06:00,14:00\n"
      "2027-03-08"), "shifts", [(0, 8), (176, 184)]),
    (hours("Day,From,To,Lunch (min)\nMon,06:00,14:00,30"), "a row of its own",
     (",Lunch (min)\nMon,06:00,14:00,30", "\nMon,06:00,10:00\nMon,10:30,14:00"), "shifts", EARLY),
    (hours("Day,From,To\nMon,06:00,14:00\n2027-03-01,06:00,10:00"), "shorten a day",
     ("2027-03-01,06:00,10:00", "\n[Breaks]\nFrom,To\n2027-03-01 10:00,2027-03-01 14:00"),
     "breaks", [(4, 8)]),
    ("p (h),due,Castings due\n1,2027-03-09,2027-03-02 06:00", "release=",
     column(release="Castings due"), "release", [24]),
    (hours("Shift,From,To\nEarly,6,14"), "as 06:00", ("6,14", "06:00,14:00"),
     "shifts", "Mon-Sun 06:00-14:00"),
    (hours("Day,From,To,Lunch\nMon,06:00,14:00,10:00-10:30\nTue,06:00,14:00,30 min"),
     "as 09:00-09:30", ("30 min", "10:00-10:30"), "shifts", EARLY.replace("Mon", "Mon-Tue")),
    (hours("Day,From,To,Lunch\nMon,06:00,14:00,01:00-01:30"), "as 13:00",
     ("01:00-01:30", "13:00-13:30"), "shifts", "Mon 06:00-13:00, 13:30-14:00"),
    (hours("date,from,to,capacity\n2027-03-01,06:00,18:00,1\n2027-03-01,14:00,22:00,0"),
     "delete it", ("\n2027-03-01,14:00,22:00,0", ""), "shifts", [(0, 12)]),
    (DATED + "\n\n[Machine]\nShifts,Mon 06:00-14:00", "--shifts",
     ("[Machine]\nShifts,Mon 06:00-14:00", "[Shifts]\nDay,From,To\nMon,06:00,14:00"),
     "shifts", "Mon 06:00-14:00"),
    ("p (h),d\n3,27-03-07", "--date-order", {"date_order": "ymd"}, "due", [6 * 24 + 18]),
    ("p (h),d\n3,5 listopada 2027", "as a number", ("5 listopada 2027", "2027-10-05"),
     "due", [218 * 24 + 18]),
    (hours("Day,Name,From,To\nMon,Early,06:00,14:00\nMon,Briefing,10:00,10:30"), '"Break"',
     ("Briefing", "Break"), "shifts", EARLY),
    (hours("Day,From,To\nMon,6.00,14.25"), "with a colon", ("6.00,14.25", "6:00,14:25"),
     "shifts", "Mon 06:00-14:25"),
    (hours("Day,From,To\nMon,9:00,5:00"), "as 17:00", ("5:00", "17:00"),
     "shifts", "Mon 09:00-17:00"),
    (hours("Day,From,To\nSa,06:00,14:00"), "spell the days out", ("Sa,", "Saturday,"),
     "shifts", "Sat 06:00-14:00"),
    (hours("Day,From,To,Capacity (h)\nMon,06:00,14:00,7.5"), "shorten the shift",
     ("14:00", "13:30"), "shifts", "Mon 06:00-13:30"),
    (hours("From date,To date,Shift start,Shift end\n2027-03-01,2027-03-02,06:00,14:00"),
     'a column "days"', ("end\n2027-03-01,2027-03-02,06:00,14:00",
     "end,days\n2027-03-01,2027-03-02,06:00,14:00,Mon-Fri"), "shifts", [(0, 8), (24, 32)]),
    (hours("date,from,to,Night work\n2027-03-01,06:00,14:00,N\n2027-03-02,06:00,14:00,Y"),
     '"Night work=N"', {"where": "Night work=N"}, "shifts", [(0, 8)]),
]
# fmt: on


@pytest.mark.parametrize(
    ("options", "text", "words", "remedy", "field", "right"),
    [({}, *row) for row in QUESTIONS] + [(START, *row) for row in DATED_QUESTIONS],
)
def test_a_questions_remedy_gives_the_right_value(options, text, words, remedy, field, right):
    with pytest.raises(om.InputError, match=re.escape(words)):
        om.read(StringIO(text), **options)
    if isinstance(remedy, dict):
        jobs = om.read(StringIO(text), **options, **remedy)
    else:
        jobs = om.read(StringIO(text.replace(*remedy)), **options)
    if field in ("total-setup", "changeover-cost", "makespan"):
        assert om.solve(jobs, field, method="brute-force").value == right
    else:
        found = getattr(jobs, field)
        assert (found if isinstance(found, str) else list(found)) == right


@pytest.mark.parametrize(
    ("text", "options", "words", "remedy", "field", "right"),
    [
        ("p,Ship on\n1,7", {"objective": "tt"}, "due=", column(due="Ship on"), "due", [7]),
        ("p,d,Line\n1,7,Lathe\n2,7,Mill", {"where": ["Line=Lathes", "Line=Mill"]}, "check --where",
         {"where": ["Line=Lathe", "Line=Mill"]}, "processing", [1, 2]),
        ("p (h),d (h),Weight (per day)\n1,7,48", {"objective": "et"}, "convert them",
         (" (per day)\n1,7,48", "\n1,7,2"), "weight", [2]),
    ],
)  # fmt: skip
def test_a_question_about_an_option_has_a_remedy(text, options, words, remedy, field, right):
    with pytest.raises(om.InputError, match=words):
        om.read(StringIO(text), **options)
    text, answer = (text, remedy) if isinstance(remedy, dict) else (text.replace(*remedy), {})
    assert getattr(om.read(StringIO(text), **options | answer), field).tolist() == right


def test_a_replan_asks_what_the_finished_job_has_left():
    table = {"a": {"b": 7}, "b": {"a": 1}}
    jobs = om.Instance(processing=[1], names=["B"], family=["b"], changeovers=table)
    plan = om.Schedule.from_order(om.Instance(processing=[2, 1], names=["A", "B"]), [0, 1])
    with pytest.raises(om.InputError, match="give --loaded"):
        om.replan(jobs, plan, "cmax", now=2)
    assert om.replan(jobs, plan, "cmax", now=2, loaded="a").value == 10


@pytest.mark.parametrize("suffix", ["xls", "xlsx"])
def test_an_error_among_the_predecessors_is_no_blank(read, suffix):
    data = (Path(__file__).parent / f"cases/error_in_predecessors.{suffix}").read_bytes()
    read(data, "?holds the error #REF!")


@pytest.mark.parametrize("form", ["csv", "json", "result"])
def test_a_replan_asks_for_forgotten_changeovers_beside_setups(tmp_path, form):
    text = "Job,Family,p,Setup,d\nA,a,2,1,3\nB,b,2,{},99\nC,c,2,1,99"
    matrix = "From,To,Time\na,b,7\na,c,7\nb,c,7\nc,b,7\nb,a,7\nc,a,7"

    def planned(jobs):
        result = om.solve(jobs, "lmax", method="brute-force")
        if form == "result":
            return result
        om.io.write_plan(result, tmp_path / f"plan.{form}")
        return tmp_path / f"plan.{form}"

    def replanned(jobs, previous):
        return om.replan(jobs, previous, objective="cmax", method="brute-force").value

    bare = om.read(StringIO(text.format(1)))
    whole = om.read(StringIO(text.format(1)), changeovers=StringIO(matrix))
    with pytest.raises(om.InputError, match="give its --changeovers"):
        replanned(bare, planned(whole))
    assert replanned(whole, planned(whole)) == 1 + 2 + 7 + 2 + 7 + 2
    # A setup that has been corrected since raises no doubt.
    assert replanned(om.read(StringIO(text.format(4))), planned(bare)) == 1 + 2 + 4 + 2 + 1 + 2


def workbook(path, fill):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Jobs")
        for line, row in enumerate(
            [("Job", "Family", "p", "d"), ("A", "a", 2, 9), ("B", "b", 4, 9)]
        ):
            sheet.write_row(line, 0, row)
        fill(book, sheet)
    return path


def test_jobs_that_share_a_merged_time_each_get_their_part(tmp_path):
    merged = workbook(tmp_path / "a.xlsx", lambda _, sheet: sheet.merge_range("C2:C3", 6))
    with pytest.raises(om.InputError, match="give each its part"):
        om.read(merged)
    assert om.read(merged, accept=["merged"]).processing.tolist() == [6, 6]
    assert om.read(workbook(tmp_path / "b.xlsx", lambda *_: None)).processing.tolist() == [2, 4]


def test_formulas_stored_as_zero_are_read_once_calculated(tmp_path):
    def with_results(*values):
        def fill(_, sheet):
            for line, value in enumerate(values, 1):
                sheet.write_formula(line, 3, f"=C{line + 1}*3", None, value)

        return workbook(tmp_path / "jobs.xlsx", fill)

    with pytest.raises(om.InputError, match="never have been calculated"):
        om.read(with_results(0, 0))
    assert om.read(with_results(6, 12)).due.tolist() == [6, 12]


def test_two_sheets_of_changeovers_count_once_joined(tmp_path):
    def with_sheets(**sheets):
        def fill(book, _):
            for title, rows in sheets.items():
                sheet = book.add_worksheet(title)
                for line, row in enumerate([("From", "To", "Time"), *rows]):
                    sheet.write_row(line, 0, row)

        return workbook(tmp_path / "jobs.xlsx", fill)

    there, back = ("a", "b", 7), ("b", "a", 3)
    with pytest.raises(om.InputError, match="join the two"):
        om.read(with_sheets(Changeovers=[there], Changeover=[back]))
    jobs = om.read(with_sheets(Changeovers=[there, back]))
    assert om.solve(jobs, "total-setup", "brute-force").value == 3


@pytest.mark.parametrize(
    ("title", "row", "words"),
    [("Downtime", ("From", "To"), '"Breaks"'), ("Breaks", ("Who", "What"), "is left out")],
)
def test_a_sheet_of_breaks_counts_once_named_and_headed(tmp_path, title, row, words):
    def with_sheet(title, row, cells=(3, 5)):
        def fill(book, _):
            sheet = book.add_worksheet(title)
            sheet.write_row(0, 0, row)
            sheet.write_row(1, 0, cells)

        return workbook(tmp_path / "jobs.xlsx", fill)

    with pytest.raises(om.InputError, match=words):
        om.read(with_sheet(title, row, ("Ann", "tea")))
    assert list(om.read(with_sheet("Breaks", ("From", "To"))).breaks) == [(3, 5)]


def test_a_header_with_an_error_counts_once_corrected(tmp_path):
    def with_header(value):
        def fill(_, sheet):
            sheet.write_formula("E1", "=Z1", None, value)
            sheet.write_column("E2", [3, 5])

        return workbook(tmp_path / "jobs.xlsx", fill)

    with pytest.raises(om.InputError, match="the header in cell E1"):
        om.read(with_header("#REF!"))
    assert om.read(with_header("Weight")).weight.tolist() == [3, 5]


def test_summer_shifts_take_the_zone_that_the_question_names():
    text, shifts = "p (h),due\n1,2027-07-05 10:00 UTC", "Mon-Fri 06:00-14:00"
    with pytest.raises(om.InputError, match="Europe/Berlin"):
        om.read(StringIO(text), start="2027-07-05 06:00 CET", shifts=shifts)
    jobs = om.read(StringIO(text), start="2027-07-05 06:00 Europe/Berlin", shifts=shifts)
    assert jobs.due.tolist() == [6]


def test_separations_that_are_accepted_hold_between_neighbours():
    planes = ["0 0 0 99 1 1\n99999 1 9", "0 0 1 99 1 1\n9 99999 1", "0 0 2 99 1 1\n9 9 99999"]
    text = "\n".join(["3 0", *planes])
    with pytest.raises(om.InputError, match="triangle inequality"):
        om.read(StringIO(text), format="airland")
    jobs = om.read(StringIO(text), format="airland", accept=["separations"])
    assert om.solve(jobs, "et", "brute-force").value == 0


@pytest.mark.parametrize(("order", "days"), [("dmy", 60), ("mdy", 33)])
def test_a_date_with_two_readings_takes_the_order_given(order, days):
    text = "p (h),due\n1,02/03/2027 06:00"
    with pytest.raises(om.InputError, match="date-order"):
        om.read(StringIO(text), start="2027-01-01 06:00")
    jobs = om.read(StringIO(text), start="2027-01-01 06:00", date_order=order)
    assert jobs.due.tolist() == [24 * days]


def test_a_flags_shift_that_may_lack_its_pm_is_a_question():
    with pytest.raises(om.InputError, match="as 17:00"):
        om.read(StringIO(DATED), shifts="Mon-Fri 8-5", **START)
    for shifts in ("Mon 08:00-17:00", "Mon 8am-5pm"):
        assert om.read(StringIO(DATED), shifts=shifts, **START).shifts == "Mon 08:00-17:00"


def test_a_row_that_is_struck_through_is_a_question(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "jobs.xlsx") as book:
        sheet, struck = book.add_worksheet(), book.add_format({"font_strikeout": True})
        sheet.write_row(0, 0, ["Job", "p", "d", "Old date"])
        sheet.write_row(1, 0, ["A", 1, 2], struck)
        sheet.write_row(2, 0, ["B", 1, 2])
        sheet.write(2, 3, 1, struck)
    with pytest.raises(om.InputError, match="in row 2 is struck through"):
        om.read(path)
    assert om.read(path, accept="struck").names == ("A", "B")


@pytest.mark.parametrize(
    ("text", "lengths"),
    [
        ("Job,Summary,p,d\nA,X,1,9\nB,Fix the gate,2,9", [1, 2]),
        ("Job,p,d,Parent\nTop,,9,\nP,3,9,Top\nA,1,9,P\nB,2,9,P", [1, 2]),
        ("Job,p,d,Parent\nP,4,9,\nA,1,9,P\nB,2,9,P", [4, 1, 2]),
        ("Job,Hours,Remaining hours,d\nA,4,1,9\nB,2,2,9", [1, 2]),
        ("Job,p,d,Resolution\nA,1,9,300 dpi\nB,2,9,", [1, 2]),
        ("Job,p,d,Resolved\nA,1,9,2027-02-26 10:00\nB,2,9,", [2]),
        ("Job,p,d,Ready\nA,1,9,yes\nB,2,9,yes", [1, 2]),
        ("Hours,Release (WIB),Due (WIB)\n1,2027-03-01 00:00,2027-03-01 12:00", [1]),
        ('{"count": 2, "value": [{"p": 1, "d": 9}, {"p": 2, "d": 9}]}', [1, 2]),
    ],
)
def test_what_the_file_shows_needs_no_question(text, lengths):
    assert om.read(StringIO(text)).processing.tolist() == lengths


def test_several_changeover_tables_find_their_labels_in_a_file_with_no_header():
    tables = ["From,To,Time\nM1,M2,60\nM2,M1,70", "From,To,Time\nred,white,30\nwhite,red,10"]
    jobs = om.read(
        StringIO("A,6,9,M1,red\nB,6,9,M2,white"),
        columns="name,p,d,-,-",
        changeovers=[*map(StringIO, tables)],
        combine="sum",
    )
    assert om.Schedule.from_order(jobs, [0, 1]).setup.tolist() == [0, 90]
