"""A journal must not give the rows of a heuristic that has since been edited."""

import sys
from types import ModuleType

import pytest

import onemachine as om

JOBS = om.Instance(processing=[1, 4], weight=[1, 1], due=[9, 0], release=[0, 0])
SHORT_FIRST, LONG_FIRST = 1 + 5, 4 + 5

# Each puts the short job first, and the long one once its old text is replaced by the new.
EDITS = {
    "attribute": ("def mine(x): return x.processing.argsort()", "processing", "due"),
    "literal": ("def mine(x): return (x.processing * 1).argsort()", "1", "-1"),
    "default": ("def mine(x, *, by=(1,)): return (x.processing * by).argsort()", "1", "-1"),
    "global": ("BY = 1\ndef mine(x): return (x.processing * BY).argsort()", "1", "-1"),
    "dict": ("P = {'by': 1}\ndef mine(x): return (x.processing * P['by']).argsort()", "1", "-1"),
    "array": ("import numpy\nORDER = numpy.array([0, 1])\nmine = lambda x: ORDER", "0, 1", "1, 0"),
    "closure": ("mine = (lambda order: lambda x: order)([0, 1])", "0, 1", "1, 0"),
    "nested": ("def mine(x): return sorted([0, 1], key=lambda j: j * 2)", "2", "-2"),
    "helper": (
        "import functools\n@functools.cache\ndef f(): return 0, 1\ndef mine(x): return f()",
        "0, 1",
        "1, 0",
    ),
    "object": ("class A:\n def __call__(self, x): return 0, 1\nmine = A()", "0, 1", "1, 0"),
    "method": (
        "class A:\n def f(self, x): return self.order\na = A(); a.order = 0, 1; mine = a.f",
        "0, 1",
        "1, 0",
    ),
    "partial": (
        "import functools\nmine = functools.partial(lambda a, x: (0, 1), 5)",
        "0, 1",
        "1, 0",
    ),
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    def loaded(source):
        monkeypatch.setitem(sys.modules, "script", module := ModuleType("script"))
        exec(source, vars(module))
        return module.mine

    def run(mine):
        mine = loaded(mine) if isinstance(mine, str) else mine
        found = om.studies.compare(
            {"mine": mine}, JOBS, "weighted-completion", workers=1, journal=tmp_path / "rows"
        )
        return found.rows[0]

    return run


@pytest.mark.parametrize("kind", EDITS)
def test_rows_are_kept_until_the_heuristic_is_edited(run, tmp_path, kind):
    source, old, new = EDITS[kind]
    first, stored = run(source), (tmp_path / "rows").read_bytes()
    assert first["value"] == SHORT_FIRST
    assert run(f"# A comment.\nUNUSED = object()\n{source}") == first
    assert (tmp_path / "rows").read_bytes() == stored
    assert run(source.replace(old, new))["value"] == LONG_FIRST


def test_what_a_run_itself_changes_is_no_edit(run):
    calls = []

    def mine(jobs):
        calls.append(len(jobs))
        return 0, 1

    assert run(mine) == run(mine) == run(mine)
    assert calls == [2]


def test_a_variable_of_a_batchs_own_function_counts(tmp_path):
    for factor in (2, 3):
        work = (lambda by: lambda x: {"y": x * by})(factor)
        (row,) = om.studies.run_batch(work, {"a": {"x": 5}}, workers=1, journal=tmp_path / "rows")
        assert row["y"] == 5 * factor
