"""Stand-ins for hardware, behind the real drivers: a sound card, a serial port and an Uno."""
