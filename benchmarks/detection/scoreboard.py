"""F1 on real recordings beside the peers: python -m benchmarks.detection.scoreboard DATA [--plot OUT.png]"""

import argparse
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.detection import peers
from benchmarks.detection.markdown import print_header, print_row
from benchmarks.detection.recordings import SETS, Method, Recording, f1, falcon, hits, read_quiet, read_set
from detectors import Detector


def print_scores(
    name: str, settings: dict[str, Method], sets: list[list[Recording]], quiet: Recording
) -> None:
    """One row, for the setting with the best mean."""
    scores = {setting: [f1(method, each) for each in sets] for setting, method in settings.items()}
    best = max(scores, key=lambda setting: mean(scores[setting]))
    figures = [f"{score:.2f}" for score in (*scores[best], mean(scores[best]))]
    print_row([f"{name}, {best}", *figures, len(settings[best](quiet.readings))])


def draw(axes: Axes, title: str, recording: Recording) -> None:
    readings = recording.readings
    width = readings.shape[1]
    stacked = 0.9 * (readings - readings.min(axis=0)) / np.ptp(readings, axis=0) + np.arange(width)
    axes.plot(stacked, color="0.45", linewidth=0.4)
    for label in recording.labels:
        axes.axvspan(label, label + recording.tolerance, color="tab:blue", alpha=0.15, linewidth=0)
    alarms = Detector(width).update_many(readings)
    matched = hits([alarm.index for alarm in alarms], recording)
    for alarm in alarms:
        colour = "tab:green" if alarm.index in matched else "tab:red"
        axes.axvline(alarm.index, color=colour, linewidth=1)
        axes.plot(alarm.change_index, alarm.channels[0].channel + 0.5, ">", color=colour)
    axes.set(title=title, yticks=[], xlim=(0, len(readings)))


def plot(path: Path, shown: dict[str, Recording]) -> None:
    figure = Figure(figsize=(14, 2.4 * len(shown)), layout="constrained")
    figure.suptitle(
        "Blue: a label and its tolerance. Line: an alarm, green if it is a hit. "
        "Arrow: its change_index, on its first channel."
    )
    for axes, (folder, recording) in zip(figure.subplots(len(shown)), shown.items(), strict=True):
        draw(axes, f"{folder}/{recording.name}", recording)
    figure.savefig(path, dpi=100)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of labelled sets")
    parser.add_argument("--plot", type=Path, help="draw the first recording of each set here")
    parser.add_argument("--no-peers", action="store_true", help="they take minutes")
    options = parser.parse_args(arguments)
    if not (options.data / "quiet").is_dir():
        parser.error(f"{options.data} does not hold the labelled sets")
    sets, quiet = [read_set(options.data / name) for name in SETS], read_quiet(options.data)

    print_header("Method", *SETS, "Mean", "Alarms on the quiet pump")
    print_scores("falcon-stream", {"default": falcon}, sets, quiet)
    for name, settings in ({} if options.no_peers else peers.PEERS).items():
        methods: dict[str, Method] = {
            text + scaling: partial(peers.alarms, start, bool(scaling))
            for text, start in settings.items()
            for scaling in ("", ", rescaled")
        }
        print_scores(name, methods, sets, quiet)
    if options.plot:
        plot(options.plot, {name: each[0] for name, each in zip(SETS, sets, strict=True)} | {"quiet": quiet})


if __name__ == "__main__":
    main()
