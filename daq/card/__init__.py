"""Live samples from a sound card, captured through PortAudio in a child process."""

from daq.card.catalogue import CardInfo, list_cards
from daq.card.sound_card import SoundCard

__all__ = ["CardInfo", "SoundCard", "list_cards"]
