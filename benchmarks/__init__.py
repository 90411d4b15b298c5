"""Measurements of speed and of detection. They are not part of the installed package."""
