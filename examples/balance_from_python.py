"""Balance the simulated fan with the three libraries alone: no job file, no command line.

For recordings, put `daq.open_file("as-found.wav")` in the place of the simulated rotor.
"""

import balance
import dsp
import sims

FAN = sims.preset("fan")


def run(weights, seed):
    """Spin the fan with these weights on, and read both sensors."""
    with sims.SimulatedRotor(FAN, weights=weights, seed=seed) as source:
        meter = dsp.Meter(source.rate_hz, [channel.name for channel in source.channels])
        for block in source.blocks():
            meter.feed(block.samples, block.start)
    channels = meter.reading().channels
    readings = {c.channel: balance.Reading(c.phasor, c.uncertainty) for c in channels}
    return balance.Run(readings, weights)


trial = balance.polar(6, 0)
runs = [run({}, seed=0), run({"left": trial}, seed=1), run({"right": trial}, seed=2)]
solution = balance.solve(balance.Problem(["left", "right"], ["A", "B"], runs))
correction = {plane: weight.value for plane, weight in solution.corrections.items()}
for plane, weight in correction.items():
    print(f"{plane}: add {abs(weight):.2f} g at {balance.angle_deg(weight):.0f}° against rotation")

check = run(correction, seed=3)
for sensor, before in runs[0].readings.items():
    print(f"{sensor}: {abs(before.value):.2f} -> {abs(check.readings[sensor].value):.2f} mm/s")
