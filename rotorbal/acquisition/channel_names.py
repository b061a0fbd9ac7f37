"""What channels' names say: which one is meant, which are one sensor's axes, and which are none."""

import re
from collections import defaultdict
from collections.abc import Sequence

from daq.formats.rows.names import SPEED_NAME
from rotorbal.errors import RotorbalError
from rotorbal.messages import Message
from rotorbal.text.names import folded

# Between channels, of which the one with the largest 1× is to be read.
EITHER = "|"

# What is left of a name without its axis, for a gyro, a compass, an attitude or a flight
# controller's outputs.
_NOT_AN_ACCELEROMETER = re.compile(
    r"\d*([gwmhbq]|gy|as)\d*|.*(gyr|rot|omega|mag|ang|eul|grav|motor|axis|comm|debug).*"
)
# What such a sensor's examples print besides. The length of a vector has twice its frequency.
_ASIDE = re.compile(r"te?mp|roll|pitch|yaw|abs|total|magnitude|^tgf|batt|degrees ?[cf]")


def channel_index(names: Sequence[str], typed: str) -> int:
    """Return the column of a channel that is given by name, or else by its number from 1.

    >>> channel_index(["x", "Tacho"], "tacho"), channel_index(["x", "Tacho"], "1")
    (1, 0)
    """
    if typed in names:
        return names.index(typed)
    for index, name in enumerate(names):
        if folded(name) == folded(typed):
            return index
    if typed.isdecimal() and len(typed) < 6 and 1 <= int(typed) <= len(names):
        return int(typed) - 1
    listing = ", ".join(
        name if name == str(number) else f"{number} ({name})"
        for number, name in enumerate(names, start=1)
    )
    raise RotorbalError(
        Message(
            'There is no channel "{typed}". Choose {tacho} and {channels} from: {listing}.',
            typed=typed,
            listing=listing,
        )
    )


def alternatives(names: Sequence[str], typed: str) -> list[int]:
    """Return the columns that an entry of `Setup.channels` leaves to choose from."""
    parts = [typed] if typed in names else typed.split(EITHER)
    return [channel_index(names, part.strip()) for part in parts]


def accelerometers(names: Sequence[str]) -> list[list[int]]:
    """Return the columns of each sensor with several axes. A gyro counts where it is alone.

    >>> accelerometers(["AcX", "AcY", "AcZ", "Tmp", "GyX", "GyY", "GyZ", "hall"])
    [[0, 1, 2]]
    >>> accelerometers(["x1", "y1", "x2", "y2"]), accelerometers(["gx", "gy", "gz"])
    ([[0, 1], [2, 3]], [[0, 1, 2]])
    """
    sensors = _sensors(names)
    linear = [axes for stem, axes in sensors.items() if not _NOT_AN_ACCELEROMETER.fullmatch(stem)]
    return linear or list(sensors.values())


def not_vibration(names: Sequence[str]) -> list[int]:
    """Return the columns that only came along with an accelerometer's axes."""
    if not (linear := accelerometers(names)):
        return []
    others = {index for axes in _sensors(names).values() for index in axes}
    others |= {index for index, name in enumerate(names) if _ASIDE.search(folded(name))}
    return sorted(others.difference(*linear))


def says_speed(name: str) -> bool:
    return bool(SPEED_NAME.search(folded(name)))


def says_vibration(name: str) -> bool:
    return bool(re.search("acc|vib", folded(name)))


def _sensors(names: Sequence[str]) -> dict[str, list[int]]:
    """Group the names that differ only in an x, y or z, or in [0] to [2], by what is left."""
    alike: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, name in enumerate(map(folded, names)):
        for axis in re.finditer(r"[xyz]|(?<=\[)[012](?=\])", name):
            alike[name[: axis.start()], name[axis.end() :]].append(index)
    return {
        re.sub(r"[\W_]", "", "".join(around)): axes
        for around, axes in alike.items()
        if len(axes) > 1
    }
