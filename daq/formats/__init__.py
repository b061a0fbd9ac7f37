"""The readers of recordings, one for each file format.

A reader is a `Recording` made from a path and `ReadOptions`, and has a row in `daq.files.FORMATS`.
"""
