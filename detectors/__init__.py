"""Change-point detectors for multichannel readings."""
