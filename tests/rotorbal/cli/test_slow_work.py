"""Large jobs on the command line: no work is done twice, and a terminal shows that it goes on."""

import io
import tomllib
from pathlib import Path

import pytest

from rotorbal import load_job
from rotorbal.cli import output, solve
from rotorbal.files import tomlfile
from tests.rigs.processes import wait_until
from tests.rotorbal.report.jobs import disc_runs, job_text


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def lines(self):
        """Return what stays on the screen, where a carriage return lets text be written over."""
        shown = []
        for line in self.getvalue().split("\n"):
            shown.append("")
            for part in line.split("\r"):
                shown[-1] = part + shown[-1][len(part) :]
        return [line.rstrip() for line in shown]


def test_the_clock_makes_way_for_results_and_leaves_nothing_behind(monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr("sys.stdout", terminal)
    monkeypatch.setattr("sys.stderr", terminal)
    with output.working("Solving"):
        wait_until(lambda: "Ctrl-C stops" in terminal.lines()[0])
        output.say("Done.")
        wait_until(lambda: terminal.lines()[1].startswith("Solving: "))
    assert terminal.lines() == ["Done.", ""]


def test_a_slow_stock_search_shows_on_a_terminal(cli, monkeypatch):
    terminal, search = Terminal(), solve.plan_fitting

    def slow_search(*arguments, **options):
        wait_until(lambda: "Placing the weights: " in terminal.getvalue())
        return search(*arguments, **options)

    Path("job.toml").write_text(job_text(disc_runs()), encoding="utf-8")
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr(solve, "plan_fitting", slow_search)
    assert "hole 3" in cli("solve job.toml --holes 12 --stock 1,2,5").out
    assert terminal.lines() == [""]


@pytest.mark.parametrize("newline", ["\n", "\r\n"], ids=ascii)
def test_a_run_parses_the_old_job_once_and_the_new_one_once(cli, monkeypatch, newline):
    parsed, loads = [], tomllib.loads
    Path("job.toml").write_text(job_text(disc_runs(), name="Parsed once"), "utf-8", newline=newline)
    monkeypatch.setattr(
        tomllib, "loads", lambda text, **how: parsed.append(text) or loads(text, **how)
    )
    cli("run job.toml --reading 1@20 --weight 4@60")
    assert [text.count("readings") for text in parsed if "Parsed once" in text] == [2, 3]


def test_tables_that_were_changed_are_not_what_the_next_reader_gets():
    text = "run = [{ rpm = 1500 }]"
    tomlfile.parse(text)["run"][0]["rpm"] = 0
    assert tomlfile.parse(text) == {"run": [{"rpm": 1500}]}


def test_a_job_beyond_the_limit_without_phase_opens_and_the_cure_works(cli):
    def write(count):
        sensors = [f"s{n}" for n in range(count)]
        runs = [{"readings": dict.fromkeys(sensors, 2.5)}]
        text = job_text(runs, planes=[f"p{n}" for n in range(20)], sensors=sensors)
        Path("job.toml").write_text(text, encoding="utf-8")

    write(126)
    assert len(load_job("job.toml").runs) == 1
    assert "Keep the 125 that matter most" in cli("solve job.toml").err
    write(125)
    assert "make a trial run for plane p0" in cli("solve job.toml").err
