"""FALCON as published, with the paper's bounds and its threshold procedure."""

from detectors.paper.bounds import delay_bound, null_bound, regret_bound, safe_threshold
from detectors.paper.calibration import calibrate_threshold
from detectors.paper.detector import PaperDetector

__all__ = [
    "PaperDetector",
    "calibrate_threshold",
    "delay_bound",
    "null_bound",
    "regret_bound",
    "safe_threshold",
]
