"""How well the detector detects: false alarms, delays, and real recordings beside its peers."""
