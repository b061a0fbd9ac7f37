"""What is typed under Set up, and what the job then holds."""

import pytest

from rotorbal.errors import RotorbalError
from rotorbal.job.parse import load_job
from rotorbal.job.store import new_job, update_job
from rotorbal.screen.settings import change_for, fields_of


@pytest.fixture
def path(folder):
    new_job(folder / "job.toml", ["disc"], ["A"])
    return folder / "job.toml"


def change(path, key, typed):
    return update_job(path, change_for(path, key.split("."), typed))


@pytest.mark.parametrize(
    "typed", ["900 to 1500", "900-1500", "900 – 1500", "900, 1500", "900 1500"]
)
def test_a_range_of_speeds_is_read_however_it_is_written(path, typed):
    job = change(path, "solve.rpm_range", typed)
    assert job.method.rpm_range == (900, 1500)
    assert fields_of(job, path)["solve"]["rpm_range"] == "900 to 1500"
    assert change(path, "solve.rpm_range", "").method.rpm_range is None


@pytest.mark.parametrize("typed", ["900", "900 to", "900 to 900", "1 to 2 to 3", "slow to fast"])
def test_what_is_no_range_of_speeds_is_refused(path, typed):
    with pytest.raises(RotorbalError):
        change(path, "solve.rpm_range", typed)


def test_holes_typed_as_on_a_clock_show_the_clock_until_it_is_switched_off(path):
    job = change(path, "plane.disc.holes", "3:00, 9:00")
    assert (job.planes[0].holes_deg, fields_of(job, path)["clock"]) == ((90, 270), "on")
    assert not change(path, "clock", "").clock


def test_an_ounce_job_is_typed_and_shown_in_inches_and_pounds(path):
    change(path, "plane.disc.radius_mm", "152.39999999999998")
    assert fields_of(load_job(path), path)["plane"]["disc"]["radius_mm"] == "152.4"
    job = change(path, "mass_unit", "oz")
    assert fields_of(job, path)["plane"]["disc"]["radius_mm"] == "6"
    change(path, "plane.disc.radius_mm", "11,8125")
    change(path, "plane.disc.z_mm", "-2")
    change(path, "machine.centre_z_mm", "0")
    job = change(path, "machine.rotor_mass_kg", "100")
    assert (job.planes[0].radius_mm, job.planes[0].z_mm) == (300.0375, -50.8)
    assert job.machine.rotor_mass_kg == pytest.approx(45.359237)
    fields = fields_of(job, path)
    assert [fields["plane"]["disc"][key] for key in ("radius_mm", "z_mm")] == ["11.8125", "-2"]
    assert [fields["machine"][key] for key in ("rotor_mass_kg", "centre_z_mm")] == ["100", "0"]


def test_holes_become_blades_and_stay_so_when_their_number_changes(path):
    with pytest.raises(RotorbalError, match="number first"):
        change(path, "plane.disc.hole_word", "blade")
    change(path, "plane.disc.holes", "6")
    change(path, "plane.disc.hole_word", "blade")
    job = change(path, "plane.disc.holes", "4")
    assert (job.planes[0].hole_word, job.planes[0].holes_deg) == ("blade", (0, 90, 180, 270))
    assert fields_of(job, path)["plane"]["disc"]["holes"] == "4"
    assert change(path, "plane.disc.hole_word", "hole").planes[0].hole_word == "hole"


def test_coast_down_runs_are_switched_on_and_off(path):
    assert change(path, "setup.sweep", "on").setup.sweep
    job = change(path, "setup.sweep", "")
    assert (bool(job.setup.sweep), fields_of(job, path)["setup"]["sweep"]) == (False, "")
