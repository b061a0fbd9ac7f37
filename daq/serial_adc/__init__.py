"""Live samples from a microcontroller on a serial port: text lines, or our binary protocol."""

from daq.serial_adc.adc import SerialAdc
from daq.serial_adc.ports import PortInfo, list_ports

__all__ = ["PortInfo", "SerialAdc", "list_ports"]
