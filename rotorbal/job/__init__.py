"""The job file: what it holds (`model`), and how it is read, written and kept safe."""
