"""What every test shares: seeded property tests, the shared folder, and the rule on skips."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.rigs.avr", "tests.rigs.card", "tests.rigs.port", "tests.rigs.portaudio"]

# The matrices here are small: BLAS threads only fight the other test workers for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# With the doctests, these take about a minute and need no system package.
QUICK = {
    "calculators", "calibration", "cases", "encoding", "format_1", "front_ends_agree", "job_state",
    "notation", "optimum", "planning", "restated", "solve", "solver", "source", "sweep", "tables",
    "units",
}  # fmt: skip

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's recordings and exports, which the project may not carry."""
    folder = Path(__file__).resolve().parent.parent / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip("needs the third-party recordings in ../shared")
    return folder


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")
    parser.addoption("--quick", action="store_true", help="run only a core of every package")


def pytest_ignore_collect(collection_path, config):
    if config.getoption("--quick") and collection_path.name.startswith("test_"):
        return collection_path.stem.removeprefix("test_") not in QUICK or None
    return None


def fail_if_skipped(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped under --no-skips: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return fail_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return fail_if_skipped((yield), collector.config)
