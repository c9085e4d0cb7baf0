"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import re
import shlex
import subprocess
import sys

import click
import pytest

from docs import generate
from streamhrv import Settings
from streamhrv.cli import cli
from streamhrv.simulator import load_scenario, scenario_names
from tests.live.process import MonitorProcess, wait_for
from tests.support import ROOT, run_cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    """Each example, named by its page."""
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [
        pytest.param(text, id=page.stem)
        for page in PAGES
        for text in pattern.findall(page.read_text(encoding="utf-8"))
    ]


def commands():
    lines = (line for block in blocks("sh") for line in block.values[0].splitlines())
    words = (shlex.split(line, comments=True) for line in lines if line.startswith("streamhrv "))
    return [pytest.param(each[1:], id=" ".join(each[1:3])) for each in words]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples_run(code, tmp_path):
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("text", blocks("toml"))
def test_toml_examples_are_settings_or_scenarios(text, tmp_path):
    path = tmp_path / "example.toml"
    path.write_text(text, encoding="utf-8")
    if "heart_rate_bpm" in text:
        assert load_scenario(str(path)).stages
    else:
        assert Settings.load(config=path) != Settings.load()


@pytest.mark.parametrize("arguments", commands())
def test_commands_parse_and_those_on_scenarios_run(arguments, tmp_path):
    name, *rest = arguments
    given = (
        cli.get_command(click.Context(cli), name)
        .make_context(name, list(rest), **cli.context_settings)
        .params
    )
    Settings.load(given.get("profile"), overrides=given.get("overrides", ()))
    on_scenario = (
        rest[:1]
        and rest[0] in scenario_names()
        and not (given.get("config") or given.get("plugins"))
    )
    if name == "demo" or (name == "replay" and on_scenario):
        with MonitorProcess(*arguments, cwd=tmp_path) as monitor, monitor.connect() as client:
            assert wait_for(client, lambda message: message["type"] == "r_peak")
    elif name == "indices" or (name != "publish" and on_scenario):
        done = run_cli(*arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.parametrize("name", generate.PAGES)
def test_generated_pages_are_current(name):
    written = (ROOT / "docs" / "reference" / name).read_text(encoding="utf-8")
    assert written == generate.PAGES[name](), "run: python -m docs.generate"


def test_the_manual_stays_short():
    written = (page for page in PAGES if page.parent.name != "reference")
    assert sum(len(page.read_text("utf-8").split()) for page in written) <= 16_000
    assert {page.name for page in PAGES if page.parent.name == "reference"} == set(generate.PAGES)
