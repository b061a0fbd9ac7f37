"""The reference: from tacho pulses, or from the vibration alone, to the shaft's angle."""
