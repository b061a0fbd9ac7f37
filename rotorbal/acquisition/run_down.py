"""Read a live coast-down: say when to switch off, and stop once the rotor has run down."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from daq.source import Block, Source
from rotorbal.acquisition.analyser import Measurement
from rotorbal.acquisition.auto_stop import Average, watch
from rotorbal.acquisition.live_status import OnStatus, State, Stop
from rotorbal.acquisition.setup import Setup

# Long enough to walk to the switch.
SWITCH_OFF_LIMIT_S = 120.0
# A belt drive wanders by about 1 %; a speed within twice that is being held.
HELD_WITHIN = 0.02
# The run-up is over once the speed has not risen for this long.
HELD_S = 2.0
# Of the top speed. Below the first the rotor is slowing, and no longer wandering. At the second
# the unbalance pulls with 2 % of its force, and a fan would take minutes more to stop.
COASTING, RUN_DOWN = 0.9, 0.15
# A drive that holds a lower speed this long has finished. The freest wheel loses 2 % sooner.
IDLING_S = 15.0
# Pulses that stay away this long are a standstill, and no mere dropout.
STANDSTILL_S = 3.0
# While the rotor starts or stops, each reading is a fresh search for the tacho, which is slow.
READ_EVERY_S = 0.5


@dataclass
class RunDown:
    """Follows the speed through a run. `wait_s` is the longest wait for it to change at all."""

    wait_s: float
    top_rpm: float = 0.0
    _held_rpm: float = 0.0
    _rose_s: float = 0.0
    _held_since_s: float = 0.0
    _seen_s: float = 0.0

    def state(self, seconds: float, rpm: float | None) -> State | None:
        """Return what the run is at, or None once it is over. `rpm` is None without pulses."""
        if rpm is not None:
            self.top_rpm, self._seen_s = max(self.top_rpm, rpm), seconds
            if abs(rpm - self._held_rpm) > HELD_WITHIN * rpm:
                self._rose_s = seconds if rpm > self._held_rpm else self._rose_s
                self._held_rpm, self._held_since_s = rpm, seconds
        held_s = seconds - self._held_since_s
        if self._held_rpm < COASTING * self.top_rpm:
            stopped = seconds - self._seen_s > STANDSTILL_S or held_s > IDLING_S
            return None if stopped or self._held_rpm < RUN_DOWN * self.top_rpm else "coasting"
        if held_s >= self.wait_s:
            return None
        if rpm is None:
            return "waiting"
        return "running-up" if seconds - self._rose_s < HELD_S else "switch-off"


def read_coast_down(
    average: Average,
    source: Source,
    blocks: Iterable[Block],
    setup: Setup,
    *,
    on_status: OnStatus | None,
    stop: Stop | None,
) -> Measurement:
    """Take `blocks` until they end or, without `setup.seconds`, until the rotor has run down."""
    run_down = RunDown(setup.time_limit_s or SWITCH_OFF_LIMIT_S)
    for status in watch(average, source, blocks, every_s=READ_EVERY_S):
        state = run_down.state(status.seconds, status.reading.rpm if status.reading else None)
        if on_status:
            on_status(replace(status, state=state or "coasting"))
        if (stop and stop()) or not (state or setup.seconds):
            break
    return average.measurement()
