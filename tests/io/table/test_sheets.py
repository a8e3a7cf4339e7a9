from datetime import date, datetime, time
from io import BytesIO

import pytest
import xlsxwriter
from odf import opendocument, table, text

import onemachine as om

HEADER = ["Job", "Duration", "Due", "Note"]
ROWS = [HEADER, ["A", 1, 5], ["B", 2, 6], ["C", 3, 7]]


def xlsx(rows, change=None, **options):
    file = BytesIO()
    with xlsxwriter.Workbook(file, options) as book:
        book.add_worksheet("Read me").write_formula("C3", "=1/0", None, "#DIV/0!")
        sheet = book.add_worksheet()
        for k, row in enumerate(rows):
            sheet.write_row(k, 0, row)
        if change:
            change(sheet, lambda pattern: book.add_format({"num_format": pattern}))
    return file.getvalue()


def formula(place, value):
    return lambda sheet, _: sheet.write_formula(place, "=X1", None, value)


def ods(cell=None, row=None):
    """Write `ROWS`, with other attributes for the due date of B, and for its row."""
    book, sheet, file = opendocument.OpenDocumentSpreadsheet(), table.Table(name="x"), BytesIO()
    sheet.addElement(table.TableRow(numberrowsrepeated=2))
    for values in ROWS:
        sheet.addElement(line := table.TableRow(**(row or {}) if values[0] == "B" else {}))
        for value in values:
            about = {"valuetype": "string"}
            if isinstance(value, int):
                about = cell if cell and value == 6 else {"valuetype": "float", "value": value}
            if value == 7 and "numberrowsspanned" in (cell or {}):
                line.addElement(table.CoveredTableCell())
                continue
            line.addElement(element := table.TableCell(**about))
            if "valuetype" in about:
                element.addElement(text.P(text="#REF!" if "stringvalue" in about else value))
    book.spreadsheet.addElement(sheet)
    book.write(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (xlsx(ROWS, formula("C3", "#N/A")), "cell C3.*#N/A"),
        (xlsx(ROWS, formula("B3", "#VALUE!")), "cell B3.*#VALUE!"),
        (xlsx(ROWS, formula("A5", "#REF!")), "cell A5.*#REF!"),
        (xlsx([ROWS[0], ROWS[1], [], ROWS[2]], formula("B3", "#REF!")), "cell B3"),
        (xlsx(zip(*ROWS, strict=False), formula("C3", "#N/A")), "cell C3"),
        (ods({"formula": "of:=X1", "valuetype": "string", "stringvalue": ""}), "cell C5.*#REF!"),
        (ods({"formula": "of:=X1"}), "cell C5.*never calculated"),
    ],
    ids=range(7),
)
def test_a_cell_without_a_value_is_named(read, content, message):
    with pytest.raises(om.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("place", "value", "says"),
    [("D2", "#N/A", None), ("C9", "#N/A", "!cell C9"), ("C3", 6, None), ("D2", 0, None)],
)
def test_formulas_that_do_no_harm(read, place, value, says):
    assert read(xlsx(ROWS, formula(place, value)), says).due.tolist() == [5, 6, 7]


def test_an_error_in_a_row_that_is_not_wanted(read):
    assert read(xlsx(ROWS, formula("C3", "#N/A")), where="Job!=B").names == ("A", "C")


def test_formulas_stored_as_zero(read):
    read(xlsx(ROWS, formula("B3", 0)), "?stored as 0, from cell B3")
    read(ods({"formula": "of:=X1", "valuetype": "float", "value": 0}), "?stored as 0")


def hide(sheet, _):
    sheet.set_row(2, options={"hidden": True})


def filter_out(sheet, _):
    hide(sheet, _)
    sheet.autofilter("A1:D4")
    sheet.filter_column_list("A", ["A", "C"])
    sheet.write_row("A5", ["Total", 4, 12])


@pytest.mark.parametrize(
    ("content", "choice", "names", "says"),
    [
        (xlsx(ROWS, filter_out), None, "AC", "row 3, hidden by a filter"),
        (xlsx(ROWS, filter_out), "keep", "ABC", None),
        (xlsx(ROWS, hide), None, "ABC", "hidden row 3"),
        (xlsx(ROWS, hide), "skip", "AC", None),
        (ods(row={"visibility": "filter"}), None, "AC", "row 5, hidden by a filter"),
        (ods(row={"visibility": "collapse"}), None, "ABC", "hidden row 5"),
    ],
    ids=range(6),
)
def test_hidden_rows(read, content, choice, names, says):
    assert read(content, says, hidden_rows=choice).names == tuple(names)


def test_merged_cells(read):
    merged = ods({"valuetype": "float", "value": 6, "numberrowsspanned": 2})
    assert read(merged).due.tolist() == [5, 6, 6]

    def tall(sheet, _):
        for k, value in enumerate(["D", 4, 8]):
            sheet.merge_range(4, k, 5, k, value)
        sheet.write_column("D5", ["two", "lines"])

    assert read(xlsx(ROWS, tall)).due.tolist() == [5, 6, 7, 8]


@pytest.mark.parametrize(
    ("beside", "says"),
    [
        ([["Shift", "Duration"], ["Early", 8], ["Late", 8], ["Night", 8]], "beside the jobs"),
        ([["Crew", "Available"], ["Red", 8]], "beside the jobs"),
        ([["Holidays"], *[["x"]] * 5], None),
    ],
)
def test_a_table_beside_the_jobs(read, beside, says):
    def write(sheet, _):
        for k, row in enumerate(beside):
            sheet.write_row(k, 5, row)

    assert read(xlsx(ROWS, write), says) == read(xlsx(ROWS))


def test_an_empty_column_does_not_cut_the_table(read):
    jobs = read("Job,p,,Note,Due,after\nA,1,,x,5,\nB,2,,,6,A")
    assert (jobs.due.tolist(), jobs.precedences) == ([5, 6], ((0, 1),))


@pytest.mark.parametrize("old_mac", [False, True])
def test_hours_past_a_day(read, old_mac):
    def write(sheet, style):
        sheet.write_column("B2", [1, 1.25, 70.5], style("h:mm"))

    content = xlsx([["Job", "Duration", "Due (h)"], *ROWS[1:]], write, date_1904=old_mac)
    assert read(content).processing.tolist() == [1440, 1800, 70.5 * 1440]


@pytest.mark.parametrize(
    ("first", "pattern", "due", "says"),
    [
        (datetime(2027, 3, 1, 16), "d.m.yy h:mm", 24, "beginning of that day"),
        (datetime(2027, 3, 1, 16), "d.m.yy", 48, None),
        (date(2027, 3, 1), "d.m.yy h:mm", 48, None),
    ],
)
def test_midnight(read, first, pattern, due, says):
    def write(sheet, style):
        sheet.write_datetime("B2", first, style("d.m.yy h:mm"))
        sheet.write_datetime("B3", date(2027, 3, 2), style(pattern))

    assert read(xlsx([["p (h)", "d"], [1], [1]], write), says, start="2027-03-01").due[1] == due


def test_a_date_and_a_time_in_two_cells(read):
    def write(sheet, style):
        sheet.write_datetime("B2", date(2027, 3, 1), style("d.m.yy"))
        sheet.write_datetime("C2", time(9), style("h:mm"))

    content = xlsx([["p (h)", "Due date", "Due time"], [1]], write)
    assert read(content, start="2027-03-01").due.tolist() == [9]
