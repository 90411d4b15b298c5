"""Windowed, self-calibrating FALCON: constant time and state for each reading."""
