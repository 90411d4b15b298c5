"""Places that alarms are delivered to over HTTP."""
