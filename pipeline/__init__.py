"""Joins connectors to detectors: settings, the worker, its web page and the commands. Internal."""
