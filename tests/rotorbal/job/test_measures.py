"""What a job calls its lengths, its places for weights, and gravity."""

from pathlib import Path

import pytest

import rotorbal
from rotorbal.job.parse import parse_job
from rotorbal.results.changes import describe_planes

HEAD = 'format = 1\nplanes = ["fan"]\nsensors = ["A"]\n'


def test_an_ounce_job_is_in_inches_and_pounds():
    measures = parse_job(f'{HEAD}mass_unit = "ounces"').measures
    assert (measures.length.read("6"), measures.length.read("100 mm")) == (152.4, 100)
    assert measures.rotor_mass.read("10") == 4.5359237
    assert measures.force.text(44.48222, digits=3) == "10.0 lbf"
    assert measures.unbalance.shown(28.349523125 * 25.4) == 1
    assert parse_job(HEAD).measures.length.read("6") == 6


def test_no_dust_of_a_conversion_reaches_the_file_or_the_user(cli):
    cli("new job.toml --planes fan --sensors A --mass-unit oz --radius '6 in'")
    out = cli("run job.toml --reading A=1@0 --weight fan=1@0 --weight 'fan=1@90 r=3 in'").out
    assert "1.00 oz at 90° on a radius of 3 in" in out
    assert "radius_mm = { fan = 152.4 }" in Path("job.toml").read_text("utf-8")


def test_a_radius_that_was_stored_with_dust_is_still_the_planes():
    run = 'weights = {fan = "1@0"}\nradius_mm = {fan = 152.39999999999998}\nreadings = {A = 1}'
    job = parse_job(f'{HEAD}[plane.fan]\nradius_mm = "6 in"\n[[run]]\n{run}')
    assert job.on_rotor["fan"][0].radius_mm is None


@pytest.mark.parametrize(
    ("key", "word"),
    [
        ("blades = 6", "blade"),
        ("holes = 6", "hole"),
        ("holes = 2", "blade"),
        ("holes = [0, 90]", "hole"),
    ],
)
def test_a_plane_has_blades_or_holes(key, word):
    run = '[[run]]\nweights = {fan = "1@0"}\nreadings = {A = 1}'
    job = parse_job(f"{HEAD}[plane.fan]\n{key}\n{run}")
    assert describe_planes(job, job.on_rotor, holes=True) == [f"fan: 1.00 g at 0° ({word} 1)"]


def test_blades_beside_holes_are_refused():
    with pytest.raises(rotorbal.RotorbalError, match="Keep one"):
        parse_job(f"{HEAD}[plane.fan]\nholes = 6\nblades = 6")


def test_g_is_never_both_mass_and_acceleration(cli):
    cli("new job.toml --planes fan --sensors A --vibration-unit g")
    assert "0.200 gn at 70°" in cli("run job.toml --reading 'A=0.2 gn@70'").out
    cli("run job.toml --reading A=0.3@50 --weight fan=2@0")
    assert cli("solve job.toml --json").json["vibration_unit"] == "g"
    assert parse_job(f'{HEAD}mass_unit = "oz"\nvibration_unit = "g"').amplitude_unit == "g"
