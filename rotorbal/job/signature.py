"""What a measured run shows besides its 1×, and no weight should change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from dsp.settings import Mark
from rotorbal.acquisition.setup import mark_table
from rotorbal.text.figures import write_vector
from rotorbal.text.units import READING

if TYPE_CHECKING:
    from daq.source import Source


@dataclass(frozen=True)
class Background:
    """One sensor's other vibration, in the job's unit.

    `noise_floor` is an RMS level per √Hz, and `overall` the RMS of the whole signal. `harmonics`
    are by order, with their lag; a float has none.
    """

    overall: float
    noise_floor: float | None = None
    harmonics: Mapping[int, complex | float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Signature:
    """`device` is the live source that was opened, and `tacho_input` counts from 1 of `inputs`."""

    rate_hz: float
    inputs: int
    device: str | None = None
    tacho_input: int | None = None
    mark: Mark | None = None
    sensors: Mapping[str, Background] = field(default_factory=dict)
    wasapi_mode: str | None = None
    units: tuple[str, ...] | None = None
    """Those of the source's units that have multiples, such as mV."""

    @classmethod
    def of(cls, source: "Source", device: str | None) -> Self:
        """Return what is known once a source is open."""
        inputs, mode = len(source.channels), source.wasapi_mode
        found = {kind.find(channel.unit) for channel in source.channels for kind in READING}
        units = tuple(sorted(filter(None, found))) or None
        return cls(
            rate_hz=source.rate_hz, inputs=inputs, device=device, wasapi_mode=mode, units=units
        )

    def to_table(self) -> dict[str, Any]:
        """Return it as the job file holds it. Four digits are far more than repeat."""
        sensors = {
            name: {
                "overall": _short(own.overall),
                "noise_floor": own.noise_floor and _short(own.noise_floor),
                "harmonics": {
                    str(order): write_vector(z, 4) if isinstance(z, complex) else _short(z)
                    for order, z in own.harmonics.items()
                }
                or None,
            }
            for name, own in self.sensors.items()
        }
        mark = mark_table(self.mark) if self.mark else None
        return vars(self) | {"rate_hz": _short(self.rate_hz), "mark": mark, "sensors": sensors}


def _short(value: float) -> float:
    return float(f"{value:.4g}")
