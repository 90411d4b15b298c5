"""The picture of the method in docs/method.md, drawn from a real run."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from detectors.paper.bank import DesignBank
from detectors.paper.design import Design

LENGTH, CHANGE, THRESHOLD = 110, 75, 4.0
SHOWN = {45: "tab:green", 65: "tab:purple", CHANGE: "tab:orange"}


def draw_method(path: Path) -> None:
    readings = np.random.default_rng(1).normal(2.0 * (np.arange(LENGTH) >= CHANGE))
    evidence, statistics = _run(readings)
    figure = Figure(figsize=(8, 5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 3])
    top.plot(np.arange(CHANGE), readings[:CHANGE], ".", color="tab:blue")
    top.plot(np.arange(CHANGE, LENGTH), readings[CHANGE:], ".", color="tab:orange")
    top.set_title("Each candidate τ learns to tell the readings after it from those before", fontsize=10)
    top.set_ylabel("reading")

    bottom.plot(evidence, color="0.85", linewidth=0.5)
    for tau, color in SHOWN.items():
        top.axvline(tau - 0.5, color=color, linestyle=":")
        bottom.plot(evidence[:, tau], color=color, label=f"evidence of τ = {tau}")
    bottom.plot(statistics, color="black", linestyle=":", label="statistic: the most evidence")
    bottom.axhline(THRESHOLD, color="tab:red", linestyle="--", linewidth=0.9, label="threshold")
    alarm = np.argmax(statistics > THRESHOLD)
    bottom.plot(alarm, statistics[alarm], "o", color="tab:red", label="alarm")
    bottom.set_title("Its evidence grows only while it guesses new readings better than chance", fontsize=10)
    bottom.set(xlabel="time", ylabel="evidence", ylim=(-3, None))
    bottom.legend(frameon=False, loc="upper left", fontsize=9)
    for axes in (top, bottom):
        axes.spines[["top", "right"]].set_visible(False)
    figure.align_ylabels()
    figure.savefig(path, dpi=100)


def _run(readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each candidate's evidence at each time, NaN before it is born, and the statistic."""
    settings = {"features": "hermite", "degree": 1, "optimizer": "ons", "beta": 0.2, "epsilon": 1.0}
    bank = DesignBank(Design(channels=1, window=LENGTH, reference=LENGTH, margin=1, **settings), math.inf)
    row = np.array([bank.add()])
    evidence, statistics = np.full((LENGTH, LENGTH), np.nan), np.zeros(LENGTH, np.float32)
    for t, reading in enumerate(readings):
        bank.update(row, np.array([[reading]]), row, statistics[t : t + 1])
        evidence[t, 1 : t + 1] = bank.state(row[0]).evidence[1 : t + 1]
    return evidence, statistics
