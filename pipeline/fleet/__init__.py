"""From readings to alarms for many sensors. Files and topics share all of it."""
