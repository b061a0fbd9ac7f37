"""A number that could mean two things is settled by the job or warned of, and the job opens."""

import cmath
import math
import tomllib

import pytest

import rotorbal
from rotorbal import RotorbalError
from rotorbal.job.parse import parse_job
from rotorbal.text import notation, units
from tests.rotorbal.job.test_as_typed import JOB, codes, write

BARE = 'format = 1\nplanes = ["p"]\nsensors = ["A"]\n'
NEW = "new job.toml --planes p --sensors A"
AMBIGUOUS = ["ambiguous-number"]
OUNCE_G = 28.349523125


def doubts_of(job):
    warnings = (*job.doubts, *(warning for run in job.runs for warning in run.warnings))
    return [warning.code for warning in warnings if warning.code in AMBIGUOUS]


@pytest.mark.parametrize(
    ("array", "warned"),
    [
        ("[1,5, 3]", True), ("[1,5, 2,5]", True), ("[1,2, 5]", True), ("[1, 2,5]", True),
        ("[1,5,2,5]", True), ("[\n1,5, # a\n2,5,\n]", True), ("[1,2,5]", False),
        ("[1, 2, 5]", False), ("[1,2,\n3,4]", False), ("[5,10, 20,50]", False),
        ("[5, 5, 2]", False), ("[2,5]", False), ("[1, 5, 2]", False),
        ("[10, 5, 20, 2]", False),
    ],
    ids=ascii,
)  # fmt: skip
def test_an_array_means_what_toml_says(array, warned):
    text = f"{BARE}[stock]\nmasses = {array}"
    job = parse_job(text)
    assert set(job.stock.masses) == set(tomllib.loads(text)["stock"]["masses"])
    assert doubts_of(job) == AMBIGUOUS * warned


def test_an_edit_leaves_a_doubtful_array_as_it_is(cli):
    write(JOB + "[stock]\nmasses = [1,5, 2,5]")
    cli("runs job.toml --edit 1 --note edited")
    assert 'could mean "1.5, 2.5"' in cli("solve job.toml --fit stock").out


@pytest.mark.parametrize(
    ("service", "run", "rpm", "warned"),
    [
        ("60", "59.500", 59.5, False), ("12000", "12.500", 12500, False),
        ("12.500", "12400", 12400, False), (None, "59.500", 59.5, True),
        (None, '"10.000 U/min"', 10_000, False),
    ],
)  # fmt: skip
def test_a_speed_is_settled_by_the_others(service, run, rpm, warned):
    machine = f"[machine]\nservice_rpm = {service}\n" if service else ""
    job = parse_job(f'{BARE}{machine}[[run]]\nreadings = "1@0"\nrpm = {run}')
    assert (job.runs[0].rpm, doubts_of(job)) == (rpm, AMBIGUOUS * warned)
    assert (job.machine.service_rpm or rpm) == pytest.approx(rpm, rel=0.05)


def test_a_typed_speed_is_in_doubt_until_it_is_rewritten(cli):
    cli(NEW)
    run = cli("run job.toml --reading 1@0 --rpm 59.500 --json").json
    assert (run["rpm"], codes(run)) == (59.5, AMBIGUOUS)
    cli("runs job.toml --edit 1 --rpm 59.5")
    assert codes(cli("run job.toml --reading 1@0 --rpm 59.500 --json").json) == []
    assert doubts_of(rotorbal.load_job("job.toml")) == []


@pytest.mark.parametrize(
    ("line", "warned"),
    [
        ("tolerance --grade 6.3 --rotor-mass 150 --rpm 59.500", True),
        ("tolerance --grade 6.3 --rotor-mass 150 --rpm 59.5", False),
        ("tolerance --grade 6.3 --rotor-mass 1.250 --rpm 900", True),
        ("trial-mass --rotor-mass 400 --radius 1.200 --rpm 600", True),
        ("trial-mass --rotor-mass 20.000 --radius 100 --rpm 600", False),
        ("combine 1.250@0 2@90", False),
        ("split 5@10 --holes 0,22,5,45", True),
        ("split 5@10 --holes 0,180,90", False),
        ("stock 5@0 --holes 4 --masses 2,5x4", True),
        ("stock 5@0 --holes 4 --masses 2,5g", True),
        ("stock 5@0 --holes 4 --masses 1,2,5x4", False),
    ],
)
def test_a_calculator_carries_its_doubts(cli, line, warned):
    assert codes(cli(f"calc {line} --json").json) == AMBIGUOUS * warned


@pytest.mark.parametrize("typed", ["49.2", "2.95", "1450"])
def test_a_service_speed_well_below_the_runs_puts_the_grade_in_doubt(cli, typed):
    write(JOB.replace("service_rpm = 2950", f"service_rpm = {typed}"))
    result = cli("solve job.toml --json").json
    assert ("service-speed" in codes(result), result["tolerance"]["certain"]) == (True, False)
    out = cli("solve job.toml").out
    assert ("but it has run at 2950" in out, '"49.2 Hz"' in out) == (True, typed == "49.2")


@pytest.mark.parametrize("typed", ['"49.2 Hz"', "2500", "6000"])
def test_a_likely_service_speed_is_not_questioned(typed):
    assert parse_job(JOB.replace("service_rpm = 2950", f"service_rpm = {typed}")).doubts == ()


@pytest.mark.parametrize(
    "line",
    [
        "--reading 7/238", "--reading 7.2/238", "--reading 7/8", "--reading 1@0 --rpm 1450/1500",
        "--reading 1@1/2", "--reading 1@0 --weight 2/90@0",
    ],
)  # fmt: skip
def test_only_a_mass_or_a_length_is_a_fraction(cli, line):
    cli(NEW)
    outcome = cli(f"run job.toml {line}")
    assert outcome.status
    assert "has a slash" in outcome.err


@pytest.mark.parametrize(
    ("typed", "ounces"),
    [("1/4,1/2,1 oz", [0.25, 0.5, 1]), ("1, 2, 5 oz", [1, 2, 5]), ("5x2 2 1 oz. x3", [5, 2, 1])],
)
def test_a_unit_at_the_end_of_a_stock_holds_for_all(cli, typed, ounces):
    assert codes(cli(f"{NEW} --json --stock", typed).json) == []
    masses = rotorbal.load_job("job.toml").stock.masses
    assert list(masses) == pytest.approx([OUNCE_G * size for size in ounces])


@pytest.mark.parametrize(
    ("planes", "sensors", "said"),
    [
        ("left right", "A,B", '--planes "left,right"'), ("1 2", "A,B", '--planes "1,2"'),
        ("p", "A B", '--sensors "A,B"'), ("p", "2", "there are 2 sensors"),
        ("Drive end", "Sensor 1", None), ("2", "A", None),
    ],
)  # fmt: skip
def test_what_became_of_a_name_is_said(cli, planes, sensors, said):
    made = cli("new job.toml --planes", planes, "--sensors", sensors)
    assert said in made.out if said else "start again" not in made.out
    assert "CHECK THE UNITS" not in made.err


def test_a_target_in_rms_makes_the_readings_rms(cli):
    cli(f"{NEW} --target", "1 mm/s rms")
    cli("run job.toml --reading 1.2@0")
    job = rotorbal.load_job("job.toml")
    assert (job.amplitude_unit, job.target) == ("mm/s rms", 1)
    assert abs(job.runs[0].readings["A"]) == 1.2


@pytest.mark.parametrize(
    ("rest", "warned"),
    [
        ('[[run]]\nreadings = "1@0"\nweights = "2.500@0"', True),
        ('[[run]]\nreadings = "1@0"\nweights = ["2.500@0", "3@90"]', False),
        ('[[run]]\nreadings = "1@0"\nweights = ["2.500@0", "900@90"]', True),
        ('[solve]\nmax_mass = 1.500\n[[run]]\nreadings = "1@0"\nweights = "2@0"', False),
        ("[stock]\nmasses = [1.250, 2.500, 5]", False),
        ("[machine]\nrotor_mass_kg = 20\n[stock]\nmasses = [1.250]", False),
        ("[machine]\nrotor_mass_kg = 20.000", True),
        ("[machine]\nrotor_mass_kg = 20.000\n[plane.p]\nradius_mm = 100", False),
        ("[machine]\nrotor_mass_kg = 20.000\n[plane.p]\nradius_mm = 900", True),
        ('[machine]\nrotor_mass_kg = 20.000\n[[run]]\nreadings = "1@0"\nweights = "2@0"', False),
        ("[plane.p]\nradius_mm = 1.200", True),
        ("[setup]\nrate_hz = 50.000", True),
    ],
    ids=ascii,
)
def test_a_size_is_questioned_only_if_both_readings_make_sense(rest, warned):
    assert doubts_of(parse_job(BARE + rest)) == AMBIGUOUS * warned


def test_more_units():
    assert notation.quantity("2 lb 4 oz", "oz", units.MASS) == pytest.approx(36)
    assert notation.quantity("1,5 t", "kg", units.MASS) == 1500
    assert [notation.quantity(n, "in", units.LENGTH) for n in ("1.5 ft", "1' 6\"")] == [18, 18]
    assert [notation.degrees(angle) for angle in ("90 Grad", "3 Uhr")] == [90, 90]
    with pytest.raises(RotorbalError, match="grams or grains"):
        notation.quantity("2 gr", "g", units.MASS)


@pytest.mark.parametrize(
    ("lines", "warned"),
    [
        ("[plane.p]\nz_mm = 1.250", True), ("[plane.p]\nz_mm = -12.345", True),
        ('[machine]\ncentre_z_mm = "1.100 mm"', True), ('[plane.p]\nz_mm = "1.250 m"', False),
        ("[plane.p]\nz_mm = 1250", False), ("[plane.p]\nz_mm = 317.525", False),
        ('[machine]\nservice_rpm = "1.000 Hz"', True),
        ('[machine]\nservice_rpm = "49.500 Hz"', False),
        ('[stock]\nmasses = ["1/4", "1/2", "1 oz"]', True),
        ('[stock]\nmasses = [1, 2, "5 g"]', False),
        ('[stock]\nmasses = [5, 10, "1 oz"]', False), ("[plane.p]\nholes = [8, 12]", True),
        ('[plane.p]\nholes = ["8°", "12°"]', False), ("[plane.p]\nholes = [0, 30]", False),
        ('vibration_unit = "um"\n[[run]]\nreadings = "1.250@40"', True),
        ('vibration_unit = "mm/s"\n[[run]]\nreadings = "1.250@40"', False),
        ('clock = true\n[[run]]\nreadings = "5@0"\nweights = "10@4.30"', True),
        ('clock = true\n[[run]]\nreadings = "5@0"\nweights = "10@4.30°"', False),
        ('[[run]]\nreadings = "5@0"\nweights = "10@4.30"', False),
    ],
    ids=ascii,
)  # fmt: skip
def test_a_value_that_is_likely_to_mean_something_else_is_told(lines, warned):
    assert doubts_of(parse_job(BARE + lines)) == AMBIGUOUS * warned


@pytest.mark.parametrize(
    ("typed", "radii_mm", "warned"),
    [
        ("150,200", [150, 200], False), ("150;90", [150, 90], False), ("150,90", [150.9] * 2, True),
        ("62,5", [62.5] * 2, False), ("'6 in, 4 in'", [152.4, 101.6], False),
    ],
)  # fmt: skip
def test_each_plane_may_be_given_its_own_radius(cli, typed, radii_mm, warned):
    said = cli(f"new job.toml --planes L,R --sensors A,B --radius {typed}")
    assert [plane.radius_mm for plane in rotorbal.load_job("job.toml").planes] == radii_mm
    assert ("ambiguous-number" in said.out + said.err) == warned


@pytest.mark.parametrize(
    ("typed", "angle_deg"),
    [("10@4h30", 135), ("10@3時", 90), ("10@Loch 4", 90), ("10 g à 45°", 45), ("10@30 C.C.W.", 30)],
    ids=ascii,
)
def test_an_angle_is_read_in_other_tongues(typed, angle_deg):
    lines = (
        f'rotation = "cw"\n[plane.p]\nholes = 12\n[[run]]\nreadings = "5@0"\nweights = "{typed}"'
    )
    (weight,) = parse_job(BARE + lines).runs[0].weights["p"]
    assert weight.value == pytest.approx(cmath.rect(10, math.radians(angle_deg)))


def test_a_count_may_stand_before_a_mass_with_a_unit():
    assert parse_job(BARE + '[stock]\nmasses = ["2x5g", "10x4"]').stock.masses == {5: 2, 10: 4}


@pytest.mark.parametrize(
    ("lines", "cure"),
    [
        ('[[run]]\nreadings = "5@0"\nreadings = "6@9"', "above each new run"),
        ('[[run]]\nweights = { p = "5@0", p = "5@0" }', "go in a list"),
        ("[plane.p]\nradius_in = 8", 'radius_mm = "8 in"'),
        ("[machine]\nrotor_mass_lb = 80", 'rotor_mass_kg = "80 lb"'),
        ("[plane.p]\nholes = 0,120,240", "square brackets"),
        ("[plane.p]\nholes = 30,90,150", "square brackets"),
        ('[[run]]\nreadings = { A: "7@100" }', "not a colon"),
        ("notes = 'l'arbre'", "apostrophe"),
    ],
)
def test_the_cure_for_a_slip_keeps_what_was_meant(lines, cure):
    with pytest.raises(RotorbalError, match=cure):
        parse_job(BARE + lines)
