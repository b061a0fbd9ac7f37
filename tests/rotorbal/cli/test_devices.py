"""`rotorbal devices`."""

import numpy as np

from daq.serial_adc import PortInfo


def test_each_listed_source_can_be_typed_back(cli, virtual_card, monkeypatch):
    uno = PortInfo("COM3", "Arduino \x1b[31mUno", "usb-2341-0043", usb=True)
    monkeypatch.setattr("daq.serial_adc.list_ports", lambda: [uno])
    virtual_card.play(np.ones((100, 2)))
    listing = cli("devices --json").json
    assert "card:virtualcard [ALSA]" in [card["source"] for card in listing["cards"]]
    assert ([port["source"] for port in listing["ports"]], listing["warnings"]) == (
        ["serial:COM3"],
        [],
    )
    text = cli("devices").out
    assert "virtualcard [ALSA]: through the sound server" in text
    assert "serial:COM3  Arduino" in text
    assert "\x1b" not in text


def test_without_portaudio_it_still_lists_ports_and_says_how_to_get_it(cli, no_portaudio):
    outcome = cli("devices")
    assert outcome.status == 0
    assert "apt install libportaudio2" in outcome.out
    assert "Serial ports" in outcome.out
    listing = cli("devices --json").json
    assert (listing["cards"], listing["warnings"][0]["code"]) == ([], "no-sound-system")
