"""Audio files: WAV in all its flavours, W64, FLAC, AIFF, and the recorder's captures."""
