"""The worker's web port: health, metrics and the dashboard."""
