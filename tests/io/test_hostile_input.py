import json
import warnings
import zipfile
from io import BytesIO

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import onemachine as om

CELLS = [
    *(
        "job",
        "p",
        "r",
        "d",
        "w",
        "q",
        "after",
        "p (h)",
        "machine start",
        "Total",
        "data.1:",
        "opt:",
        *("Status", "Done", "Qty", "Open qty", "% complete", "Material date", "WBS", "p (min/pc)"),
    ),
    *(
        "",
        "0",
        "1",
        "-2",
        "1.5",
        '"1,250"',
        "1e999",
        "1e-999",
        "9" * 30,
        "nan",
        "²",
        "٣",
        '"',
        "[1]",
    ),
    *("1:30", "2h", "99999999999999:00", "2027-01-02", "01/02/2027", "0001-01-01T00:00+23:00"),
    *("9999-12-31", "31 Feb 2027", "2027-01-02 08:00Z"),
    *("0900", "14.30", "20270301", "2027-W53", "29 Feb", "9999-12-31 24:00", "23:00", "High"),
]
rows = st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=4)
tables = st.tuples(
    st.sampled_from(["", "p,d", "r,p,d", "job,p (h),r,after", "2"]), rows, st.sampled_from(",; ")
)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(CELLS),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(
                ["jobs", "p", "d", "name", "start", "precedences", "calendar", "after"]
            ),
            inner,
        )
    ),
    max_leaves=10,
)


def outcome(data, **options):
    with warnings.catch_warnings(action="ignore"):
        try:
            return om.read(BytesIO(data), **options)
        except om.InputError as error:
            return error


def workbook(cells):
    book, file = openpyxl.Workbook(), BytesIO()
    for place, value in cells.items():
        book.active[place] = value
    book.save(file)
    return file.getvalue()


@given(
    st.sampled_from([b"", b"PK\x03\x04", b"\xff\xfe", b"\xd0\xcf\x11\xe0", b'{"', b"p,d\n"]),
    st.binary(),
)
def test_arbitrary_bytes(prefix, data):
    assert isinstance(outcome(prefix + data), om.Instance | om.InputError)


@pytest.mark.slow
@settings(max_examples=1500)
@given(tables, st.sampled_from([None, None, "r,p,d", "p"]))
def test_arbitrary_tables(table, columns):
    header, body, delimiter = table
    text = "\n".join([header.replace(",", delimiter), *map(delimiter.join, body)])
    assert isinstance(outcome(text.encode(), columns=columns), om.Instance | om.InputError)


@pytest.mark.slow
@settings(max_examples=400)
@given(values)
def test_arbitrary_json(value):
    assert isinstance(
        outcome(json.dumps(value).encode(), format="json"), om.Instance | om.InputError
    )


@given(st.integers(0, 10**6), st.integers(0, 255))
def test_a_damaged_workbook(place, byte):
    data = bytearray(workbook({"A1": "p", "A2": 3}))
    data[place % len(data)] = byte
    assert isinstance(outcome(bytes(data)), om.Instance | om.InputError)


def test_a_zip_bomb_is_refused():
    file = BytesIO()
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(51):
            member.write(bytes(10**7))
    assert "500 MB" in str(outcome(file.getvalue()))


def test_a_stray_cell_in_the_far_corner_is_refused():
    assert "stray cells" in str(outcome(workbook({"A1": "p", "A2": 3, "XFD1048576": 1})))


def test_too_many_jobs_or_bytes_are_refused(tmp_path):
    assert "5,000,000" in str(outcome(b"p,d\n" + b"1,1\n" * 5_000_001))
    assert "5,000,000" in str(outcome(b"5000001\n1 1 1\n", columns="r,p,d"))
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(om.InputError, match="500 MB"):
        om.read(tmp_path / "big.csv")
