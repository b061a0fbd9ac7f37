"""The instrument: job file, workflow, command line, screen and report."""
