"""A meter's reading as it is printed."""

import dsp
from rotorbal.text.figures import amount, angle_text, figure


def vector_cells(vector: dsp.ChannelVector) -> list[str]:
    """Return a channel's name, amplitude, phase and uncertainty."""
    detector = "" if vector.detector == "peak" else f" {vector.detector}"
    return [
        vector.channel,
        amount(vector.amplitude, vector.unit + detector, 4),
        "-" if vector.phase_deg is None else angle_text(vector.phase_deg, 1),
        f"±{figure(vector.uncertainty, 2)}",
    ]
