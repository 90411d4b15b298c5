"""The `forward` command: from the alarm topic to a sink, at least once."""
