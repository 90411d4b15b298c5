"""The false-alarm promise, on fresh seeds: python -m benchmarks.detection.false_alarms

Each cell is the number of alarms in a stream long enough for the promise to allow `--allowed` of them.
With `--lifetime`, those readings are shared among a fleet of new sensors.
"""

import argparse

from benchmarks.detection.counting import count_alarms, count_fleet_alarms
from benchmarks.detection.markdown import print_header, print_row
from benchmarks.detection.noises import NOISES, OTHER_NOISES
from detectors import Detector


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=float, nargs="+", default=[1e4, 1e5, 1e6])
    parser.add_argument("--channels", type=int, nargs="+", default=[1, 3, 8, 32])
    parser.add_argument("--allowed", type=int, default=30)
    parser.add_argument("--other-noises", action="store_true", help="those that the table was made without")
    parser.add_argument("--lifetime", type=int, help="start a new sensor after this many readings")
    parser.add_argument("--seed", type=int, default=1000)
    options = parser.parse_args(arguments)
    cases = [(every, channels) for every in options.every for channels in options.channels]
    print_header("Noise", *(f"{every:,.0f} x {channels}" for every, channels in cases))
    for number, (name, noise) in enumerate((OTHER_NOISES if options.other_noises else NOISES).items()):
        cells = []
        for every, channels in cases:
            seed = [options.seed, number, channels, int(every)]
            readings = options.allowed * every
            if options.lifetime:
                shape = options.lifetime, channels
                alarms = count_fleet_alarms(every, noise, seed, round(readings / options.lifetime), shape)
            else:
                alarms = count_alarms(Detector(channels, every), noise, seed, readings).alarms
            cells.append(alarms if alarms <= options.allowed else f"**{alarms}**")
        print_row([name, *cells])


if __name__ == "__main__":
    main()
