"""Prints results."""

from collections.abc import Iterable


def print_header(*names: object) -> None:
    print_row(names)
    print_row("---" for _ in names)


def print_row(cells: Iterable[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
