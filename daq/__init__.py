"""Sources of samples: sound card, serial ADC, audio files and text tables; and the recorder."""

from daq.source import Block, Channel, DaqError, Notice, Source, SourceLost

__all__ = ["Block", "Channel", "DaqError", "Notice", "Source", "SourceLost"]
