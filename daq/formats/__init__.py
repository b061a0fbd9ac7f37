"""The readers of recordings, one for each file format."""
