"""Run the manual's commands and examples, and keep its tables complete."""

import doctest
import re
from pathlib import Path

import pytest

import onemachine as om

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text_of(page))
    return [(language, body) for language, body in found if language in languages]


def timeless(output):
    return re.sub(r"\d+\.\d+ s\)", "s)", output)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "console", "pycon")], ids=lambda page: page.name
)
def test_the_output_shown_is_real(cli, page):
    names = {}
    for language, body in blocks(page, "console", "pycon"):
        if language == "pycon":
            example = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            names = example.globs
            continue
        for entry in body.split("$ onemachine ")[1:]:
            line, _, shown = entry.partition("\n")
            done = cli(line)
            assert (done.exit_code, timeless(done.stdout)) == (0, timeless(shown))


def test_the_readmes_first_command_ends_in_a_solve(cli):
    (_, first), (_, second) = blocks("README.md", "sh")
    assert "optimal" in cli(first.partition(".venv/bin/onemachine ")[2]).stdout
    assert second.partition(".venv/bin/pytest")[2] in text_of(".ci/run")


def test_the_json_example_is_read(cli):
    ((_, body),) = blocks("docs/input.md", "json")
    assert cli("solve -", stdin=body).stdout.startswith("max-lateness 2: optimal")


def test_every_method_and_export_is_listed():
    table, api = text_of("docs/methods.md"), text_of("docs/api.md")
    for row in (row for kind in ("solve", "bound", "front") for row in om.methods(kind=kind)):
        assert re.search(rf"\| `{row.name}` \| \w+ \| {re.escape(row.summary)} \|", table), row
    packages = [getattr(om, name) for name in om.__all__]
    for package in (om, *(package for package in packages if hasattr(package, "__all__"))):
        assert [name for name in package.__all__ if not re.search(rf"`{name}\b", api)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)\)", text_of(page))
    assert [link for link in links if not (page.parent / link).exists()] == []
