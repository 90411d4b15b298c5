"""Simulates the table in detectors/streaming/thresholds.py: python -m benchmarks.detection.threshold_table

At each threshold, detectors run on every noise until they have raised enough alarms or used up their values.
The table takes the noise and channel count that do worst.
"""

import argparse
from itertools import product

from benchmarks.detection.counting import count_alarms
from benchmarks.detection.markdown import print_header, print_row
from benchmarks.detection.noises import NOISES
from detectors import Detector

THRESHOLDS = (1.0, 2.0, 3.0, 4.0, 5.0)
WIDTHS = (1, 8)  # the fewest and the most links for each channel
ENOUGH_ALARMS = 300
# A short trial, this many Gaussian gaps long, spares the full run for a case that is far from the worst.
TRIAL, FAR_BETTER = 16, 4


def values_between_alarms(name: str, width: int, threshold: float, values: float, seed: int) -> float:
    """Readings times channels. One is added to the alarms, to err on the safe side."""
    detector, seeds = Detector(width, threshold=threshold), [seed, list(NOISES).index(name), width]
    count = count_alarms(detector, NOISES[name], seeds, values / width, ENOUGH_ALARMS)
    return count.readings * width / (count.alarms + 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--values", type=float, default=5e7, help="the most for each case and threshold")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print_header("Threshold", "Gaussian: values between alarms", "Worst case", "Its values")
    for threshold in THRESHOLDS:
        gaussian = values_between_alarms("gaussian", 1, threshold, options.values, options.seed)
        gaps = {}
        for case in product(NOISES, WIDTHS):
            trial = min(TRIAL * gaussian, options.values)
            gaps[case] = values_between_alarms(*case, threshold, trial, options.seed + 1)
            if gaps[case] < FAR_BETTER * gaussian:
                gaps[case] = values_between_alarms(*case, threshold, options.values, options.seed)
        (name, width), gap = min(gaps.items(), key=lambda item: item[1])
        print_row([threshold, f"{gaussian:.3g}", f"{name} x {width}", f"{gap:.3g}"])


if __name__ == "__main__":
    main()
