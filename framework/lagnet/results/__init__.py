"""A result's parts and its stored formats."""
