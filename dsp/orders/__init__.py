"""Order tracking: each turn's vector at a multiple of the running speed, and their average."""
