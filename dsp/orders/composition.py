"""How much of a channel's vibration is the 1×, and what the rest of it is."""

import math
from collections.abc import Iterator

import numpy as np

from dsp.errors import Notice
from dsp.results import ChannelReading, Floats, Reading
from dsp.signal.mains import hum_source_hz
from dsp.signal.median import median
from dsp.signal.spectrum import HANN_NOISE_BINS, MAIN_LOBE_BINS
from dsp.units import motion_of, per_peak

NOT_UNBALANCE = "not-unbalance"
SMALL_SHARE = 0.3  # of the overall RMS: removing it all would lower the level by under 5 %
LOWEST_ORDER = 1 / 3  # takes in oil whirl; below it, integration only blows up the sensor's drift
UNSTEADY_SPEED = 0.04  # from lowest to highest: unbalance force then changes by 8 %
DOMINANT = 0.5  # of the power beside the 1×
LINE_PRECISION = 0.25  # bins: how well a line's centre gives its frequency
PROMINENCE, SURROUNDINGS = 4, 12  # times the median amplitude within so many bins: else it is noise
NAMED_ORDERS = 32  # a higher one cannot be told from a foreign tone by its frequency
ACCELERATION = 2  # as a derivative of displacement


def unbalance_notices(reading: Reading, channel: ChannelReading) -> Iterator[Notice]:
    """Yield a warning if the 1× is a small part of a channel that is in its sensor's own unit.

    Velocity decides, as it does in the limits for machines. A channel in volts or counts is most
    likely an accelerometer's, but may not be; and differentiating a displacement blows up its
    noise. So unless it is known to be an acceleration, the 1× must also be small as measured.
    """
    speed_unknown = reading.tacho is None and channel.amplitude <= channel.uncertainty
    if reading.order != 1 or not channel.overall or speed_unknown:
        return
    motion, hz = motion_of(channel.unit), channel.spectrum.frequency_hz
    derivative = motion.derivative if motion else ACCELERATION
    shaft_hz, peak = reading.rpm / 60, per_peak(channel.detector)
    first = (channel.amplitude / peak) ** 2 / 2
    judged_as_measured = not (motion and derivative == ACCELERATION)
    if judged_as_measured and math.sqrt(first) >= SMALL_SHARE * channel.overall:
        return
    power = (channel.spectrum.amplitude / peak) ** 2 / (2 * HANN_NOISE_BINS)
    at_1x = _near_order(hz, reading, 1)
    if reading.rpm_range[1] - reading.rpm_range[0] > UNSTEADY_SPEED * reading.rpm:
        first = max(first, float(power[at_1x].sum()))  # a vector that turns averages too small
    if (passing := power[at_1x].sum()) > 0:
        power[at_1x] *= max(0.0, 1 - first / passing)
    to_velocity = np.maximum(hz / shaft_hz, LOWEST_ORDER) ** (2 * (1 - derivative))
    rest = power * to_velocity * (hz >= LOWEST_ORDER * shaft_hz)
    if not rest.any():
        return
    share = math.sqrt(first / (first + rest.sum()))
    as_measured = math.sqrt(first) / channel.overall
    if share >= SMALL_SHARE or (judged_as_measured and as_measured >= SMALL_SHARE):
        return
    share, whole = (share, "velocity") if motion else (as_measured, "vibration")
    yield Notice(
        NOT_UNBALANCE,
        f"The 1× is only {100 * share:.0f} % of the overall {whole} on channel {channel.channel}, "
        f"so balancing will hardly lower the total. {_hint(rest, reading, channel)}",
    )


def _near_order(hz: Floats, reading: Reading, order: int | Floats) -> np.typing.NDArray[np.bool_]:
    low, high = reading.rpm_range
    lobe = MAIN_LOBE_BINS * hz[1]
    near: np.typing.NDArray[np.bool_] = (hz >= order * low / 60 - lobe) & (
        hz <= order * high / 60 + lobe
    )
    return near


def _hint(rest: Floats, reading: Reading, channel: ChannelReading) -> str:
    """Say what dominates the power beside the 1×, and what that usually means."""
    hz, top = channel.spectrum.frequency_hz, int(rest.argmax())
    orders = np.rint(60 * hz / reading.rpm)
    lobe = slice(max(top - MAIN_LOBE_BINS, 0), top + MAIN_LOBE_BINS + 1)
    line_hz = float(rest[lobe] @ hz[lobe] / rest[lobe].sum())
    order = round(60 * line_hz / reading.rpm)
    locked = _is_locked(line_hz, order, reading, channel)
    line = rest[_near_order(hz, reading, order)] if locked else rest[lobe]
    around = channel.spectrum.amplitude[max(top - SURROUNDINGS, 0) : top + SURROUNDINGS]
    prominent = locked or channel.spectrum.amplitude[top] > PROMINENCE * median(around)
    if prominent and line.sum() > DOMINANT * rest.sum():
        return _order_hint(order) if locked else _tone_hint(line_hz, reading, channel)
    on_orders = _near_order(hz, reading, orders) & (orders > 1) & (orders <= NAMED_ORDERS)
    between = rest[~on_orders & (orders > 1) & (orders <= NAMED_ORDERS)]
    noise = between.mean() * np.count_nonzero(on_orders) if len(between) else 0.0
    if locked and rest[on_orders].sum() - noise > DOMINANT * rest.sum():
        return (
            "Most of the rest is in many harmonics of the speed, which often means that something "
            "is loose or rubs."
        )
    return (
        "The rest is spread over many frequencies, as from flow, worn bearings, knocks or the "
        "sensor's own noise."
    )


def _is_locked(line_hz: float, order: int, reading: Reading, channel: ChannelReading) -> bool:
    """Tell whether a line keeps step with the shaft, or failing that lies on one of its orders."""
    spectrum = channel.spectrum
    if not 1 < order <= NAMED_ORDERS:
        return False
    low, high = (order * rpm / 60 for rpm in reading.rpm_range)
    margin = LINE_PRECISION * spectrum.frequency_hz[1]
    if not low - margin <= line_hz <= high + margin:
        return False
    height = np.interp(line_hz, spectrum.frequency_hz, spectrum.amplitude)
    synchronous = {harmonic.order: harmonic.amplitude for harmonic in channel.harmonics}
    return bool(synchronous.get(order, height) ** 2 > DOMINANT * height**2)


def _order_hint(order: int) -> str:
    if order == 2:
        return (
            "Most of the rest is at 2×, which often means misalignment or a bent shaft, or is the "
            "passing of two blades."
        )
    return (
        f"Most of the rest is at {order}×, which is often blade pass: see whether the rotor has "
        f"{order} blades, vanes or teeth, and whether something obstructs the flow."
    )


def _tone_hint(line_hz: float, reading: Reading, channel: ChannelReading) -> str:
    hz = channel.spectrum.frequency_hz
    # A spectrum ends at half the sample rate, unless that is far too high for hum to fold.
    if hum_source_hz(line_hz, 2 * float(hz[-1]), LINE_PRECISION * float(hz[1])):
        return (
            f"Most of the rest is at {line_hz:.0f} Hz, where mains hum shows. That is often "
            "pick-up in the cable, or a motor's magnetic pull."
        )
    if abs(line_hz - reading.rpm / 120) < LINE_PRECISION * hz[1]:
        return (
            "Most of the rest is at half the speed, which often means a rub, or that the speed is "
            "read at twice what it is."
        )
    return (
        f"Most of the rest is a tone at {line_hz:.1f} Hz ({60 * line_hz / reading.rpm:.2f}×) that "
        "is not locked to the shaft, which often means another machine, a belt or a bearing."
    )
