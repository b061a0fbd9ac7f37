"""The instrument's face: a stream in, and a reading, a sweep or a waveform out."""
