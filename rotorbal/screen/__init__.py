"""The instrument's screen: a local server, and in `static` the page that it serves.

Nothing here is for import. Start it with `rotorbal ui`.
"""
