"""`rotorbal simulate`: a capture with a known answer."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import sims
from daq.recorder import Recorder
from rotorbal.acquisition.rotor_file import FAULT_NAMES, fault_name, fault_value, find_rotor
from rotorbal.cli.output import Force, Json, examples, progress, say, say_json, say_table
from rotorbal.errors import RotorbalError, place
from rotorbal.files.atomic_write import replacing
from rotorbal.files.outputs import check_output
from rotorbal.text import lists, notation, units
from rotorbal.text.figures import amount, angle_of, angle_text, write_vector
from rotorbal.text.names import folded, which
from sims.faults import example

app = typer.Typer()

# A typing error in --seconds should not fill the disk.
LARGEST_CAPTURE_BYTES = 2e9
RAMP_POINTS = 101


@app.command(
    epilog=examples(
        "rotorbal simulate fan as-found.wav",
        "rotorbal simulate fan trial.wav --weight left=6@0 --seed 1",
        "rotorbal simulate fan bad.wav --fault missed-pulses --fault noise=5 --fault hum=off",
        "rotorbal simulate flexible coast.wav --coast-down",
        "rotorbal simulate examples/blower-rotor.toml blower.wav --clean --json",
    )
)
def simulate(
    name: Annotated[
        str, typer.Argument(metavar="ROTOR", help=f"{', '.join(sims.PRESETS)}, or a rotor file.")
    ],
    out: Annotated[
        Path, typer.Argument(metavar="OUT.wav", help="The capture. The truth goes to OUT.json.")
    ],
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="PLANE=MASS@DEG", help="Fit grams, at an angle against rotation."),
    ] = None,
    rpm: Annotated[
        str | None, typer.Option("--rpm", metavar="RPM", help="The speed, or a ramp's first.")
    ] = None,
    to_rpm: Annotated[
        str | None, typer.Option(metavar="RPM", help="Run up or coast down to this speed.")
    ] = None,
    coast_down: Annotated[
        bool, typer.Option("--coast-down", help="Slow down through the critical speeds.")
    ] = False,
    seconds: Annotated[str | None, typer.Option(metavar="S", help="The length.")] = None,
    rate: Annotated[str | None, typer.Option(metavar="HZ", help="The sample rate.")] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=VALUE|off]",
            help=f"Switch a fault on, set it, or switch it off: {', '.join(FAULT_NAMES)}.",
        ),
    ] = None,
    clean: Annotated[
        bool, typer.Option("--clean", help="Switch the rotor's own faults off first.")
    ] = False,
    seed: Annotated[
        int, typer.Option(metavar="N", help="Changes the noise, never the unbalance.")
    ] = 0,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a simulated capture, and the true answer beside it."""
    if coast_down and (rpm or to_rpm):
        raise typer.BadParameter(
            "--coast-down chooses its own speeds: leave out --rpm and --to-rpm."
        )
    rotor = find_rotor(name)
    with place("--fault"):
        rotor = _with_faults(replace(rotor, faults=sims.Faults()) if clean else rotor, fault or [])
    with place("--weight"):
        weights = _weights(rotor, weight or [])
    steady_rpm = _positive("--rpm", rpm, "rpm", units.SPEED)
    length_s = _positive("--seconds", seconds, "s", units.TIME)
    if last_rpm := _positive("--to-rpm", to_rpm, "rpm", units.SPEED):
        rotor, steady_rpm = sims.with_speed(rotor, steady_rpm or rotor.rpm, to_rpm=last_rpm), None
    if coast_down or last_rpm:
        rotor = sims.coast_down(rotor, seconds=length_s)
    with place("--rate"):
        rate_hz = None if rate is None else notation.sample_rate(rate)
    source = sims.SimulatedRotor(
        rotor,
        weights=weights,
        seconds=length_s,
        rpm=steady_rpm,
        rate_hz=rate_hz,
        seed=seed,
    )

    truth_path = _check_outputs(source, out, overwrite=force)
    truth = {
        "rotor": rotor.name or name,
        "capture": out.name,
        "seed": seed,
        "weights": _masses(weights),
        **_truth(source, None if steady_rpm else rotor.ramp),
    }
    with (
        replacing(truth_path, overwrite=force) as truth_draft,
        replacing(out, overwrite=force) as draft,
        Recorder(draft, source) as recorder,
        progress("Simulating") as advance,
    ):
        truth_draft.write_bytes(json.dumps(truth, indent=2).encode() + b"\n")
        for block in source.blocks():
            recorder.write(block)
            advance(block.stop / (source.frames or 1))
    if as_json:
        say_json(truth)
    else:
        say(f"Wrote {out} ({truth['seconds']:g} s at {source.rate_hz:g} Hz) and {truth_path}.")
        _say_truth(truth, held_balls=bool(rotor.drums))


def _positive(option: str, typed: str | None, unit: str, kind: units.Dimension) -> float | None:
    with place(option):
        if typed is None:
            return None
        return notation.speed(typed) if unit == "rpm" else notation.positive(typed, unit, kind)


def _weights(rotor: sims.Rotor, typed: list[str]) -> dict[str, complex]:
    if typed and not rotor.planes:
        raise RotorbalError("This rotor has no correction plane. Add a [[plane]] to its file.")
    weights: dict[str, complex] = {}
    for text in typed:
        name, value = notation.assignment(text, "left=2.5@0", nameless=True)
        plane = which(name, [plane.name for plane in rotor.planes], "plane")
        weights[plane] = weights.get(plane, 0) + notation.vector(value, "g", units.MASS)
    return weights


def _with_faults(rotor: sims.Rotor, typed: list[str]) -> sims.Rotor:
    changes: dict[str, Any] = {}
    off = asdict(sims.Faults())
    for text in typed:
        key, given, value = text.partition("=")
        name = fault_name(key)
        if folded(value) == "off":
            changes[name] = off[name]
        elif not given or folded(value) == "on":
            changes[name] = example(name, rotor.levels().min() or 1.0)
        else:
            is_list = isinstance(off[name], tuple)
            changes[name] = fault_value(name, lists.numbers(value) if is_list else value)
    return replace(rotor, faults=replace(rotor.faults, **changes))


def _check_outputs(source: sims.SimulatedRotor, out: Path, *, overwrite: bool) -> Path:
    """Return the truth's path."""
    if out.suffix.lower() != ".wav":
        raise RotorbalError(f"The capture is a WAV file, so {out} should end in .wav.")
    size = 4 * len(source.channels) * (source.frames or 0)
    if size > LARGEST_CAPTURE_BYTES:
        raise RotorbalError(
            f"That capture would take {size / 1e9:.3g} GB; the limit is "
            f"{LARGEST_CAPTURE_BYTES / 1e9:g} GB. Lower --seconds or --rate."
        )
    for path in (out, out.with_suffix(".json")):
        check_output(path, overwrite=overwrite)
    return out.with_suffix(".json")


def _masses(weights: Mapping[str, complex]) -> dict[str, dict[str, float]]:
    return {plane: {"mass": abs(w), "angle_deg": angle_of(w)} for plane, w in weights.items()}


def _truth(source: sims.SimulatedRotor, ramp: sims.Ramp | None) -> dict[str, Any]:
    def point(truth: sims.Truth) -> dict[str, Any]:
        vectors = zip(source.rotor.sensors, truth.vibration.values(), strict=True)
        channels = [
            {"channel": s.name, "amplitude": abs(v), "phase_deg": angle_of(v), "unit": s.unit}
            for s, v in vectors
        ]
        return {"rpm": truth.rpm, "channels": channels}

    truth, faults = source.truth(), source.rotor.faults
    steps = [ratio * truth.rpm for ratio in faults.speed_steps]
    speeds = np.linspace(ramp.from_rpm, ramp.to_rpm, RAMP_POINTS).tolist() if ramp else steps
    return {
        "rate_hz": source.rate_hz,
        "seconds": (source.frames or 0) / source.rate_hz,
        **point(truth),
        "corrections": _masses(truth.correction),
        "add_now": _masses(truth.add_now),
        "critical_rpm": source.rotor.critical_rpm,
        "faults": asdict(faults) | {"runout": write_vector(faults.runout)},
        "points": [point(source.truth(rpm=rpm)) for rpm in speeds],
        "warnings": [],
    }


def _say_truth(truth: dict[str, Any], *, held_balls: bool) -> None:
    say(f"The true 1× at {truth['rpm']:g} rpm{', before the balls move' * held_balls}:")
    say_table(
        ("Sensor", "Amplitude", "Lag"),
        (
            (c["channel"], amount(c["amplitude"], c["unit"]), angle_text(c["phase_deg"], 1))
            for c in truth["channels"]
        ),
    )
    if truth["corrections"]:
        say("The ideal weights, from the rotor as found, counted against rotation:")
    for plane, weight in truth["corrections"].items():
        say(f"  {plane}: {amount(weight['mass'], 'g')} at {angle_text(weight['angle_deg'], 1)}")
