"""Changeovers, sheets and columns that could be misread without a word."""

from io import BytesIO, StringIO

import openpyxl
import pytest

import onemachine as om

JOBS = "Job,Colour,Duration (min)\nA,white,60\nB,red,60\nC,black,60\nD,black,60\n"


def least_setup(read, table, says=None):
    jobs = read(JOBS, says, changeovers=StringIO(table), loaded="white")
    return om.solve(jobs, "total-setup").value


def test_from_above_the_columns_turns_the_matrix(read):
    table = ",{},,\n{},white,red,black\nwhite,-,40,50\nred,10,-,30\nblack,15,5,-"
    assert least_setup(read, table.format("From", "To"), "each column of the changeovers") == 10 + 5
    assert least_setup(read, table.format("To", "From")) == 50 + 5


def test_a_unit_under_the_matrix(read):
    table = ",white,red,black\nwhite,-,1,2\nred,1,-,1\nblack,2,1,-\nAll times in hours,,,"
    assert least_setup(read, table) == 120


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("From,To,Minutes\nwhte,red,5\nred,black,5\n*,*,60", '?if it means "white"'),
        ('From,To,Minutes\nwhite,"red, black",20\nred,white,5\n*,*,60', '?if it means "red"'),
        ("From,To,Minutes\nwh*,red,20\nred,black,5\n*,*,60", '?if it means "white"'),
        ("From,To,Minutes\n*,*,60", '?--column family="Colour"'),
        ("From,To,Minutes,Both ways\nred,white,5,yes\nblack,red,5,yes\n*,*,60,", "?one way"),
        ("From,To,Setup (min),Cleaning (min)\nred,white,5,9\n*,*,60,9", '?"Cleaning (min)" is'),
    ],
)
def test_entries_that_would_be_lost(read, table, words):
    least_setup(read, table, words)


def test_columns_that_look_like_lags_or_weights(read):
    read("Job,p,d,After,Drying time\nA,1,2,,4\nB,1,2,A,", "?--column lag=")
    read("Job,p,d,Penalty for delay\nA,1,2,40\nB,1,2,5", "?--column weight=", objective="twt")
    products = StringIO("Product,Rate (pcs/h),Weight\ncap,300,12")
    read("Order,Product,Qty,Due (h)\n1,cap,900,4", "?or a mass", products=products)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), BytesIO()
    book.active.append(["Job", "Duration (h)", "Due"])
    book.active.append(["A", 20, "2027-03-03 12:00"])
    for title, row in sheets.items():
        book.create_sheet(title).append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("title", ["Holidays", "Shutdowns"])
def test_only_a_flag_for_all_breaks_excuses_a_sheet_of_days_off(read, title):
    data, start = workbook(**{title: ["2027-03-02"]}), "01.03.2027 06:00"
    read(data, "?is left out", start=start, shifts="Mon-Fri 06:00-14:00", breaks=["2027-03-09"])
    assert read(data, start=start, breaks="none").calendar.origin.month == 3


def test_shifts_among_the_settings_are_reported(read):
    read(workbook(Machine=["Shifts", "Mon-Fri 06:00-14:00"]), "?or to --shifts", start="2027-03-01")
