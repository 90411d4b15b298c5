"""Each experiment's readings, with every method's statistic below them."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.paper.experiment import Experiment
from benchmarks.paper.rows import Outcome


def plot_statistics(path: Path, experiment: Experiment, outcome: Outcome) -> None:
    readings, changes = experiment.shown
    rows = [(each.tuned.method.name, each.tuned) for each in outcome.comparisons]
    rows.append(("Detector, default", outcome.detector_default))
    figure = Figure(figsize=(8, 1.6 + 0.85 * len(rows)), layout="constrained")
    top, *below = figure.subplots(1 + len(rows), sharex=True, height_ratios=[1.6] + [1] * len(rows))
    top.plot(readings, linewidth=0.7)
    top.set_title(f"{experiment.name}: changes (dotted), thresholds (dashed) and alarms (dots)", fontsize=10)
    for axes, (name, (method, _, result)) in zip(below, rows, strict=True):
        statistics = method.statistics(readings, result.threshold)
        alarms = np.flatnonzero(statistics > result.threshold)
        axes.plot(statistics, color="0.2", linewidth=0.8)
        axes.axhline(result.threshold, color="tab:red", linestyle="--", linewidth=0.8)
        axes.plot(alarms, statistics[alarms], "o", color="tab:red", markersize=4)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], -statistics.max() / 2 - result.threshold / 4))
        axes.set_ylabel(name.replace(", ", "\n"), rotation=0, ha="right", va="center", fontsize=9)
    for axes in (top, *below):
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
        for change in changes:
            axes.axvline(change, color="0.4", linestyle=":", linewidth=0.9)
    below[-1].set_xlabel("reading", fontsize=9)
    figure.align_ylabels()
    figure.savefig(path, dpi=90)
