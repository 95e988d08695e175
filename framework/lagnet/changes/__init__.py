"""How links differ between conditions, and over time."""
