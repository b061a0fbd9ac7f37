"""Work the screen as a person or a page does."""

import json
import time
from contextlib import contextmanager

from websockets.sync.client import connect

from tests.rotorbal.screen.conftest import PATIENCE_S

SIZES = {"laptop": {"width": 1366, "height": 768}, "phone": {"width": 390, "height": 844}}

# Influence coefficients of 1 at 0° and no coupling: each correction is opposite its reading.
TYPED_JOB = """\
format = 1
planes = ["left", "right"]
sensors = ["A", "B"]
{heading}
[plane.left]
radius_mm = 100
holes = 12
[plane.right]
radius_mm = 100
holes = 12

[[run]]
readings = {{ A = "4@270", B = "3@45" }}
rpm = 1500
[[run]]
weights = {{ left = "3@0" }}
readings = {{ A = "5@306.86989764584", B = "3@45" }}
[[run]]
weights = {{ right = "3@0" }}
readings = {{ A = "4@270", B = "5.54327719506772@22.5" }}
"""


def typed_job(folder, heading="", name="job.toml"):
    """A job that asks for 4 g at 90° in left, and 3 g at 225° in right."""
    (folder / name).write_text(TYPED_JOB.format(heading=heading), encoding="utf-8")
    return folder / name


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def press_next(page):
    page.get_by_role("button", name="Next").click()


def confirm_weights(page):
    page.get_by_role("button", name="on and secure").click()


def open_tab(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()


def title(page):
    return page.get_by_role("heading", level=1)


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def order(after=0):
    return {"after": after}


def confirm(served, after, job="job.toml", **draft):
    """Say that the weights which the page shows are on."""
    reply = served.http.put(f"/api/jobs/{job}/on-rotor", json={"after": after, "draft": draft})
    assert reply.is_success, reply.text


def socket_to(served, **options):
    return connect(f"ws://127.0.0.1:{served.port}/api/live", proxy=None, **options)


@contextmanager
def frames(served, job, **looking):
    """Give a function that returns the first frame for which its argument is true."""
    with socket_to(served) as socket:

        def until(wanted):
            deadline = time.monotonic() + PATIENCE_S
            while True:
                socket.send(json.dumps({"job": job, **looking}))
                frame = json.loads(socket.recv(PATIENCE_S))
                if wanted(frame):
                    return frame
                assert time.monotonic() < deadline, frame

        yield until


def idle(frame):
    return frame["task"] is None


# Whatever is hidden behind a bar, or beyond the window, is out of view.
_OUT_OF_VIEW = """() => {
  const box = (selector) => document.querySelector(selector).getBoundingClientRect();
  const bar = box(".action-bar");
  const top = Math.max(box("#bar").bottom, box("#alarm").bottom, 0);
  const out = ["h1", ".instruction"]
    .filter((name) => box(name).height && (box(name).top < top || box(name).bottom > bar.top + 1))
    .map((name) => `${name} spans ${box(name).top} to ${box(name).bottom}, bar at ${bar.top}`);
  const buttons = [...document.querySelectorAll(".action-bar .actions .button")];
  const shown = buttons.filter((button) => button.checkVisibility());
  for (const button of shown) {
    const { left, width, top, bottom } = button.getBoundingClientRect();
    const ends = [top + 2, bottom - 2].map((y) => document.elementFromPoint(left + width / 2, y));
    if (!ends.every((seen) => button.contains(seen))) out.push(button.textContent);
  }
  return shown.length ? out : [...out, "no button"];
}"""


def assert_in_view(page):
    """The step's heading, its whole instruction and its buttons are seen without scrolling."""
    assert page.evaluate(_OUT_OF_VIEW) == [], title(page).inner_text()
    assert not overflows(page)
