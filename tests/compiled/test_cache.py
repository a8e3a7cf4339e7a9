"""The cache on disk, tried on small modules that are loaded afresh as a new process would."""

import errno
import importlib
import sys
import textwrap

import numba
import numpy as np
import pytest
from numba.core import caching

from onemachine.compiled import cache, stamp

SOURCES = {
    "far": """
        from typing import NamedTuple
        FIRST, SECOND = 1, 20
        class Pair(NamedTuple):
            left: int; right: int
    """,
    "near": """
        from onemachine.compiled.jit import leaf, specialised
        import far
        @leaf
        def helper(x): return x + far.SECOND
        @specialised
        def part(pair): return 0
        @part.register(far.Pair)
        def _part(pair): return pair.left * 100
    """,
    "top": """
        from onemachine.compiled.jit import compiled
        from far import FIRST
        from near import helper, part
        @compiled
        def total(pair): return helper(FIRST) + part(pair)
    """,
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(textwrap.dedent(text))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(cache, "failures", [])
    yield tmp_path
    forget()


def forget():
    for name in SOURCES:
        sys.modules.pop(name, None)


def call():
    """Return the function's value, and whether its code came from the disk."""
    forget()
    total, far = importlib.import_module("top").total, importlib.import_module("far")
    return total(far.Pair(3, 4)), bool(total.native.stats.cache_hits)


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


def test_code_is_kept_until_anything_compiled_into_it_changes(folder):
    assert [call(), call()] == [(321, False), (321, True)]
    edit(folder / "far.py", "FIRST, SECOND", "UNUSED = 0\nFIRST, SECOND")
    edit(folder / "near.py", "@leaf", "def unused(): pass\n@leaf")
    assert call() == (321, True)
    for name, old, new, value in [
        ("far", "= 1, 20", "= 2, 20", 322),
        ("far", "= 2, 20", "= 2, 30", 332),
        ("near", "x + far", "2 * x + far", 334),
        ("near", "* 100", "* 200", 634),
        ("near", "@leaf", "from onemachine.compiled.jit import inner\n@inner", 634),
        ("far", "left: int; right: int", "right: int; left: int", 834),
    ]:
        edit(folder / f"{name}.py", old, new)
        assert call() == (value, False)


@pytest.mark.parametrize(("suffix", "content"), [("nbi", b""), ("nbi", b"junk"), ("nbc", b"")])
def test_a_damaged_file_is_a_miss_and_is_replaced(folder, suffix, content):
    call()
    (file,) = folder.rglob(f"*.{suffix}")
    file.write_bytes(content)
    assert [call(), call()] == [(321, False), (321, True)]


def test_a_full_disk_stops_nothing_and_revives_no_old_code(folder, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    call()
    edit(folder / "top.py", "helper(FIRST)", "helper(FIRST + 1)")
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", full)
        with pytest.warns(UserWarning, match="No space left.*NUMBA_CACHE_DIR"):
            assert call() == (322, False)
    assert call() == (322, False)


def test_no_folder_that_can_be_written_stops_nothing(folder, monkeypatch):
    (folder / "__pycache__").touch()
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(folder / "__pycache__"))
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        assert call() == (321, False)


def test_a_kill_between_the_index_and_the_code_revives_no_old_code(folder, monkeypatch):
    call()
    edit(folder / "top.py", "helper(FIRST)", "helper(FIRST + 1)")
    with monkeypatch.context() as killed:
        killed.setattr(caching.IndexDataCacheFile, "_save_data", lambda *_: None)
        call()
    assert [call(), call()] == [(322, False), (322, True)]


def test_an_array_constant_counts_by_every_entry():
    def stamp_with(last):
        space = {"TABLE": np.append(np.zeros(2000), [last, *[0] * 2000])}
        exec("def first(): return TABLE[0]", space)
        return stamp.stamp(space["first"], "")

    assert stamp_with(1) == stamp_with(1) != stamp_with(2)
