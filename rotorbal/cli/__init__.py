"""The command line: one module for each command, all thin over the workflow."""
