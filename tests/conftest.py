import shlex
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from onemachine.cli.app import app

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def fixed_day(monkeypatch):
    """The tests' plans begin in 2027, which must not come to lie in the past."""
    monkeypatch.setattr("onemachine.cli.reading.today", lambda: date(2027, 1, 1))


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in a scratch folder that holds the examples."""
    shutil.copytree(Path(__file__).parents[1] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(line, stdin=None):
        return CliRunner().invoke(app, shlex.split(line), input=stdin, catch_exceptions=False)

    return run


COMPILE = """
from onemachine.cli.samples import calls
from onemachine.control.plain import end_tries
end_tries()
for call in list(calls())[::{}]:
    call()
"""


def pytest_configure(config):
    """Compile before the workers start, from both ends at once, so that nothing is built twice."""
    if getattr(config.option, "numprocesses", None) and not hasattr(config, "workerinput"):
        commands = [
            [sys.executable, "-W", "ignore", "-c", COMPILE.format(step)] for step in (1, -1)
        ]
        for process in list(map(subprocess.Popen, commands)):
            process.wait()
