"""A board that prints marks only while its rotor turns, from the page's advice to a speed."""

import itertools
import math
import threading

import pytest

from rotorbal.job.store import new_job

pytestmark = pytest.mark.posix
RATE_HZ, SHAFT_HZ, CHUNK = 500, 21, 25


def board(is_turning):
    yield 0, b"t_us,ax\n"
    for start in itertools.count(0, CHUNK):
        lines, size = [], 100 * is_turning.is_set()
        for n in range(start, start + CHUNK):
            turns = SHAFT_HZ * n / RATE_HZ
            if size and turns % 1 < SHAFT_HZ / RATE_HZ:
                lines.append(f"REV,{int(turns) / SHAFT_HZ * 1e6:.0f}\n")
            lines.append(
                f"{n * 1e6 / RATE_HZ:.0f},{size * math.cos(math.tau * turns) + n % 3:.1f}\n"
            )
        yield start / RATE_HZ, "".join(lines).encode()


def test_a_time_to_start_ends_the_refusal_and_says_what_is_awaited(
    page, serve, folder, virtual_port
):
    from playwright.sync_api import expect

    is_turning = threading.Event()
    virtual_port.play(lambda: board(is_turning))
    new_job(folder / "job.toml", ["fan"], ["A"])
    page.goto(f"{serve('job.toml', source=f'serial:{virtual_port.path}').url}#/job.toml/setup")
    field, awaited = page.get_by_label("Time to start"), page.get_by_text("Is the rotor turning?")
    field.fill("600")
    field.press("Tab")
    expect(awaited).to_be_visible()
    expect(page.get_by_text("no tacho marks")).to_be_hidden()

    field.fill("")
    field.press("Tab")
    expect(page.get_by_text("no tacho marks")).to_be_visible()  # long before the 600 s are up

    is_turning.set()
    expect(page.get_by_text(f"Tacho: {60 * SHAFT_HZ} rpm")).to_be_visible()
    expect(awaited).to_be_hidden()
