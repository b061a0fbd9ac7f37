"""The manual's examples run, its links lead somewhere, and it names every warning and option."""

import re
import runpy
import shutil
from pathlib import Path

import pytest

from rotorbal.cli.app import COMMANDS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.M | re.S)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(text_of(page))], ids=lambda page: page.name
)
def test_a_pages_examples_run(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    namespace = {}
    for language, code in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in re.findall(r"^\$ rotorbal (.*)", code.replace("\\\n", " "), re.M):
            outcome = cli(line)
            assert outcome.status == 0, f"rotorbal {line}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", text_of(page))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_troubleshooting_explains_every_warning_code():
    sources = (
        p for name in ("balance", "daq", "dsp", "rotorbal") for p in (ROOT / name).rglob("*.py")
    )
    codes = {c for p in sources for c in re.findall(r'(?:Notice|warn)\(\s*"([a-z-]+)"', text_of(p))}
    page = text_of(ROOT / "docs/troubleshooting.md")
    assert len(codes) > 15
    assert {code for code in codes if f"`{code}`" not in page} == set()


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_names_every_option(cli, command):
    manual = "".join(map(text_of, PAGES))
    options = set(re.findall(r"^  (?:-\w, )?(--[a-z-]+)", cli(f"{command} --help").out, re.M))
    assert {option for option in options if option not in manual} == set()


def test_the_typed_example_gives_its_published_answer(cli):
    out = cli("solve", ROOT / "examples/typed-job.toml").out
    assert ("add 10.8 g at 327°" in out, "add 6.20 g at 65°" in out) == (True, True)


def test_the_library_example_balances_the_fan(capsys):
    runpy.run_path(str(ROOT / "examples/balance_from_python.py"))
    levels = re.findall(r"([\d.]+) -> ([\d.]+)", capsys.readouterr().out)
    assert [float(after) < 0.05 * float(before) for before, after in levels] == [True, True]
