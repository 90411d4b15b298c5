"""FALCON as published, with the paper's exact statistic, bounds and threshold procedure."""

from detectors.paper.detector import PaperDetector

__all__ = ["PaperDetector"]
