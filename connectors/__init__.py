"""The outside world's formats: payloads, files, the simulator and alarm sinks. Internal."""
