"""What the trigger makes of a recording's tacho, even where that gives no reading."""

from dataclasses import dataclass

import dsp
from daq.source import Source
from rotorbal.acquisition.analyser import Analyser
from rotorbal.acquisition.read_ahead import feed
from rotorbal.acquisition.setup import Setup
from rotorbal.messages import message_of


@dataclass(frozen=True)
class TriggerCheck:
    """The last few turns, or the last samples and the `problem` if there is no reading."""

    waveform: dsp.Waveform
    reading: dsp.Reading | None
    problem: str = ""


def check_trigger(recording: Source, setup: Setup) -> TriggerCheck:
    analyser = Analyser(recording, setup)
    with feed(recording, setup) as blocks:
        for block in blocks:
            analyser.feed(block)
    try:
        return TriggerCheck(analyser.waveform(), analyser.reading())
    except dsp.DspError as error:
        return TriggerCheck(analyser.waveform(), None, message_of(error))
