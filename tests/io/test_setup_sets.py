"""The formats of the public sets with changeovers. The optima are worked out by hand."""

from io import StringIO

import pytest

import onemachine as om
from onemachine.io.source import notes_on

WTSDS = """Problem Instance: 1
Problem Size: 2
Begin Generator Parameters
Tau: 0.3
End Generator Parameters
Begin Problem Specification
Process Times:
4
6
Weights:
2
3
Duedates:
5
9
Setup Times:
-1\t0\t1
-1\t1\t2
0\t1\t7
1\t0\t3
End Problem Specification
"""
TSPTW = "3\n0 2 5\n4 0 1\n3 9 0\n0 100\n10 20\n0 30\n# Sum of service times: 0\n"
HEAD = (
    "NAME: x\nTYPE: {}\nDIMENSION: {}\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    "EDGE_WEIGHT_FORMAT: FULL_MATRIX \nEDGE_WEIGHT_SECTION\n"
)
ATSP = HEAD.format("ATSP", 3) + "9999 2\n5 4 9999 1\n3 9 9999\nEOF\n"
SOP = HEAD.format("SOP", 4) + "4\n0 1 5 1000000\n-1 0 -1 2\n-1 7 0 1\n-1 -1 -1 0\nEOF\n"


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("text", "format", "objective", "optimum", "order"),
    [
        (WTSDS, "wtsds", "weighted-tardiness", 20, ["1", "0"]),
        (TSPTW, "tsptw", "makespan", 14, ["1", "2", "return"]),
        (TSPTW.replace("0 30", "0 10.5"), "tsptw", "makespan", 18, ["2", "1", "return"]),
        (ATSP, "tsplib", "total-setup", 6, ["2", "3", "return"]),
        (SOP, "tsplib", "total-setup", 14, ["3", "2", "4"]),
    ],
)
def test_a_file_is_detected_and_means_what_its_set_means(
    text, format, objective, optimum, order, end
):
    jobs = om.read(StringIO(text.replace("\n", end)))
    assert jobs == om.read(StringIO(text), format=format)
    result = om.solve(jobs, objective, "brute-force")
    assert result.value == optimum
    assert [jobs.names[job] for job in result.schedule.order] == order
    assert f"meant for --objective {objective}" in " ".join(notes_on(jobs))


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        (WTSDS.replace("Size: 2", "Size: 5001"), None, "row 2: .* limit of 5,000"),
        (WTSDS.replace("6\n", ""), None, 'row 9: expected 1 more number for "Process Times:"'),
        (WTSDS.replace("-1\t1\t2\n", ""), None, "lack one from -1 to 1; add it"),
        (WTSDS.replace("1\t0\t3", "0\t1\t3"), None, "row 20: .* given twice"),
        (WTSDS.replace("1\t0\t3", "1\t2\t3"), None, "row 20: expected a job from -1 to 1"),
        (WTSDS.replace("\t7", "\t-7"), None, "row 19: .* negative"),
        (WTSDS + WTSDS, None, "row 22: expected the end of the file"),
        ("p,d\n1,2\n", "wtsds", 'expected "Problem Size:", but the file ends'),
        ("6000\n0 1\n", "tsptw", "row 1: .* limit of 5,000"),
        (TSPTW.replace("4 0 1", "4 nan 1"), None, "row 3: expected 6 more numbers"),
        (TSPTW.replace("10 20", "10 20 5"), None, "row 6: there are more than 2 numbers"),
        (TSPTW.replace("0 30\n", ""), "tsptw", "node 2's window, but the file ends"),
        (ATSP.replace("ATSP", "CVRP"), None, 'row 2: TYPE "CVRP" cannot be read'),
        (ATSP.replace("FULL_MATRIX", "UPPER_ROW"), None, "row 5: .* with FULL_MATRIX"),
        (ATSP.replace("DIMENSION: 3\n", ""), None, "no DIMENSION"),
        (ATSP.replace("N: 3", "N: 70000"), None, "row 3: .* limit of 5,000"),
        (ATSP.replace("5 4", "5 -1"), None, "row 8: -1 is too low"),
        (SOP.replace("0 1 5", "0 -1 5"), None, "before the first"),
        (SOP.replace("-1 7", "-1 -1"), None, "cycle"),
    ],
)
def test_a_malformed_file_is_refused(text, format, message):
    with pytest.raises(om.InputError, match=message):
        om.read(StringIO(text), format=format)


def test_options_that_would_be_ignored_are_refused():
    with pytest.raises(om.InputError, match="leave out the options"):
        om.read(StringIO(WTSDS), start=5)
    with pytest.raises(om.InputError, match=r"no due dates; .* --objective total-setup"):
        om.read(StringIO(ATSP), objective="max-lateness")


def test_a_count_and_rows_of_jobs_are_no_tour():
    with pytest.raises(om.InputError, match="never guessed"):
        om.read(StringIO("3\n0 2 5\n4 1 1\n3 9 0\n"))
