"""Every choice that shapes a paper detector's state, checked once."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

FAMILIES = ("linear", "hermite", "fourier", "custom")
LINEAR, HERMITE, FOURIER, CUSTOM = range(len(FAMILIES))
MAX_DEGREE = 100  # the squares of higher powers overflow


class Plan(NamedTuple):
    """A design as the kernel takes it. The sizes are values, so one compilation serves them all."""

    channels: int
    family: int
    degree: int
    dimension: int
    follows_leader: bool  # FTAL, or else ONS
    beta: float
    epsilon: float
    radius: float
    warm_up: int
    margin: int
    slots: int  # candidates kept
    reference: int  # readings before a candidate that its loss sums over, at most
    history: int  # readings kept


@dataclass(frozen=True, kw_only=True)
class Design:
    """`PaperDetector` describes the fields. With custom features, `degree` is their number."""

    channels: int
    features: str = "hermite"
    degree: int = 1
    optimizer: str = "ftal"
    beta: float = 5.0
    epsilon: float = 0.1
    window: int | None = None
    reference: int | None = None
    radius: float = 10.0
    warm_up: int = 30
    margin: int = 10

    def __post_init__(self) -> None:
        if self.features not in FAMILIES:
            raise ValueError(
                f"features must be linear, hermite, fourier or a function, not {self.features!r}"
            )
        if self.optimizer not in ("ons", "ftal"):
            raise ValueError(f"optimizer must be ons or ftal, not {self.optimizer!r}")
        counts = {"channels": 1, "degree": 1, "warm_up": 0, "margin": 0}
        counts |= {name: 1 for name in ("window", "reference") if getattr(self, name) is not None}
        for name, least in counts.items():
            object.__setattr__(self, name, checked_count(name, getattr(self, name), least))
        for name in ("beta", "epsilon", "radius"):
            object.__setattr__(self, name, checked_positive(name, getattr(self, name)))
        if self.features != "custom" and self.degree > MAX_DEGREE:
            raise ValueError(f"degree must be at most {MAX_DEGREE}, not {self.degree}")
        if self.window is not None and self.window < self.margin:
            raise ValueError(f"a window of {self.window} holds no candidate past the margin of {self.margin}")

    def plan(self, room: int) -> Plan:
        """The plan with `room` readings or candidates wherever the design sets no bound."""
        slots, reference = self.window or room, self.reference or room
        return Plan(
            channels=self.channels,
            family=FAMILIES.index(self.features),
            degree=self.degree,
            dimension=self.degree if self.features == "custom" else 1 + self.channels * self.degree,
            follows_leader=self.optimizer == "ftal",
            beta=self.beta,
            epsilon=self.epsilon if self.optimizer == "ons" else 0.0,
            radius=self.radius,
            warm_up=self.warm_up,
            margin=self.margin,
            slots=slots,
            reference=reference,
            history=slots + reference if self.window and self.reference else room,
        )


def checked_count(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def checked_positive(name: str, value: object, *, finite: bool = True) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    if finite and math.isinf(value):
        raise ValueError(f"{name} must be finite")
    return float(value)
