import inspect
import pkgutil
from importlib import import_module

import pytest

import onemachine as om
from onemachine.compiled import cache, stamp
from onemachine.compiled.jit import Compiled


@pytest.mark.slow
def test_compile_reaches_every_compiled_function(cli, monkeypatch):
    names = [found.name for found in pkgutil.walk_packages(om.__path__, "onemachine.")]
    values = [value for name in names for value in vars(import_module(name)).values()]
    marked = {value.function for value in values if isinstance(value, Compiled)}
    call = Compiled.__call__

    def noting(self, *arguments, **named):
        called.add(self.function)
        return call(self, *arguments, **named)

    called = set()
    monkeypatch.setattr(Compiled, "__call__", noting)
    monkeypatch.setattr(cache, "failures", [])
    done = cli("compile")
    assert (done.exit_code, done.stdout) == (0, "Every algorithm is compiled.\n")
    # With those that they call, which Numba compiles and keeps as well.
    reached = {x for x, _ in stamp.walk(tuple(called), "onemachine") if inspect.isfunction(x)}
    missed = sorted(f"{one.__module__}.{one.__name__}" for one in marked - reached)
    assert missed == [], "add a sample to cli/samples.py"


def test_compile_fails_if_its_work_cannot_be_kept(cli, monkeypatch):
    monkeypatch.setattr(cache, "failures", ["the disk is full"])
    done = cli("compile")
    assert (done.exit_code, done.stdout, done.stderr) == (1, "", "error: the disk is full\n")
