"""Measurements as Markdown tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

_COLUMNS = ("What", "Measured", "Against", "Ratio", "Target", "Result")


@dataclass(frozen=True)
class Target:
    bound: float
    is_floor: bool

    def is_met(self, value: float) -> bool:
        return value >= self.bound if self.is_floor else value <= self.bound

    def __str__(self) -> str:
        return f"at {'least' if self.is_floor else 'most'} {self.bound:,g}"


def at_least(bound: float) -> Target:
    return Target(bound, is_floor=True)


def at_most(bound: float) -> Target:
    return Target(bound, is_floor=False)


@dataclass(frozen=True)
class Row:
    """A value for each round. The target is for the ratio if there is a peer, else for the value itself."""

    what: str
    unit: str
    values: Sequence[float]
    peer: str = ""
    peer_values: Sequence[float] = ()
    target: Target | None = None

    def cells(self) -> list[str]:
        against = ratio = target = result = ""
        judged, unit = self.values, self.unit
        if self.peer:
            # Round by round, so that a slow spell of the machine cancels out.
            judged = [ours / theirs for ours, theirs in zip(self.values, self.peer_values, strict=True)]
            against, ratio, unit = f"{self.peer}: {spread(self.peer_values)}", spread(judged), "times"
        if self.target:
            target = f"{self.target} {unit}"
            result = "met" if self.target.is_met(median(judged)) else "**missed**"
        return [self.what, f"{spread(self.values)} {self.unit}", against, ratio, target, result]


def spread(values: Sequence[float]) -> str:
    middle = _number(median(values))
    if min(values) == max(values):
        return middle
    return f"{middle} ({_number(min(values))} to {_number(max(values))})"


def table(rows: Iterable[Row], method: str = "") -> str:
    """The rows, without the columns that none of them fills, and a paragraph on how they were measured."""
    columns = zip(_COLUMNS, *(row.cells() for row in rows), strict=True)
    lines = zip(*((name, "---", *cells) for name, *cells in columns if any(cells)), strict=True)
    grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"{grid}\n\n{method}".rstrip()


def _number(value: float) -> str:
    """To three significant digits, which is more than a run can repeat."""
    return f"{float(f'{value:.3g}'):,.10g}"
