"""Primitives that know nothing of a shaft: decimation, spectrum and clipping."""
