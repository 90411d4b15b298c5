"""Recordings in files: CSV, TSV and JSON Lines, as people and their tools save them."""
