"""Read TOML, write CSV, and replace a file in one step."""
