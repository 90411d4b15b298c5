"""The parameters and results that the paper prints in section 4."""

from typing import NamedTuple

from benchmarks.paper.methods import KLIEP, M_STATISTIC, Cusum, Falcon, Method, TwoWindows


class Published(NamedTuple):
    method: Method
    threshold: float
    false_alarms: int | None
    delay: float
    spread: float


PUBLISHED = {
    "example-1": [
        Published(Falcon("hermite", 1, 0.1, 0.1), 0.3557, None, 6.9, 3.9),
        Published(Falcon("hermite", 1, 5), 1.729, None, 5.9, 1.9),
        Published(TwoWindows(KLIEP, 0.2), 6.03, None, 8.9, 3.6),
        Published(TwoWindows(M_STATISTIC, 0.5), 9.59, None, 10.4, 3.4),
        Published(Cusum(), 0.45, None, 5.0, 2.0),
    ],
    "example-2": [
        Published(Falcon("fourier", 2, 0.01, 0.01), 0.7752, None, 11.2, 6.1),
        Published(Falcon("fourier", 2, 100), 0.6394, None, 15.9, 9.3),
        Published(TwoWindows(KLIEP, 0.33), 4.16, None, 19.2, 18.4),
        Published(TwoWindows(M_STATISTIC, 0.1), 36.75, None, 51.1, 27.3),
    ],
    "speech-clean": [
        Published(Falcon("fourier", 2, 0.56, 0.01), 0.0003, 0, 6.7, 3.8),
        Published(Falcon("fourier", 2, 10), 0.048, 0, 9.5, 17.4),
        Published(TwoWindows(KLIEP, 0.2), 0.61, 0, 10.3, 19.2),
        Published(TwoWindows(M_STATISTIC, 0.1), 0.00468, 0, 7.3, 13.1),
    ],
    "speech-snr20": [
        Published(Falcon("hermite", 2, 0.56, 1), 0.0001, 0, 13.3, 18.0),
        Published(Falcon("hermite", 2, 20), 0.01, 0, 14.8, 17.2),
        Published(TwoWindows(KLIEP, 0.075), 1.17, 0, 21.0, 21.2),
        Published(TwoWindows(M_STATISTIC, 0.5), 0.0157, 0, 17.3, 20.1),
    ],
    "speech-snr15": [
        Published(Falcon("fourier", 2, 0.56, 1), 0.005, 0, 14.0, 15.7),
        Published(Falcon("fourier", 2, 2.5), 0.05, 1, 10.2, 10.0),
        Published(TwoWindows(KLIEP, 0.1), 0.079, 0, 20.5, 21.6),
        Published(TwoWindows(M_STATISTIC, 2), 0.0001, 0, 14.8, 19.4),
    ],
    "wisdm": [
        Published(Falcon("linear", 1, 0.01, 0.01), 1.16, 2, 24.3, 29.5),
        Published(Falcon("linear", 1, 10), 8.96, 1, 25.4, 30.7),
        Published(TwoWindows(KLIEP, 20), 1.15, 4, 30.9, 30.1),
        Published(TwoWindows(M_STATISTIC, 20), 1.73, 4, 30.7, 28.2),
    ],
    "occupancy": [
        Published(Falcon("linear", 1, 0.05, 1), 0.09, 1, 6.0, 2.8),
        Published(Falcon("linear", 1, 1), 0.08, 2, 2.5, 2.2),
        Published(TwoWindows(KLIEP, 0.5), 1.66, 1, 11.25, 6.68),
        Published(TwoWindows(M_STATISTIC, 0.2), 4, 1, 10.25, 5.67),
    ],
}
