"""Storage for the state of many detectors."""

import numpy as np
from numpy.typing import NDArray

CACHE_LINE = 64


class RowPool:
    """Equal rows of bytes in one block, each starting on a cache line.

    `block` has shape (capacity, row_bytes) and is replaced when the pool grows, so take views after `add`.
    """

    def __init__(self, row_bytes: int) -> None:
        self.row_bytes = -(-row_bytes // CACHE_LINE) * CACHE_LINE
        self.block = _aligned_zeros(1, self.row_bytes)
        self.in_use = np.zeros(1, np.bool_)
        self._free: list[int] = []
        self._ever_used = 0

    def __len__(self) -> int:
        return self._ever_used - len(self._free)

    def add(self) -> int:
        """Take a row, filled with zeros."""
        if self._free:
            row = self._free.pop()
            self.block[row] = 0
        else:
            row = self._ever_used
            if row == len(self.block):
                self._grow()
            self._ever_used += 1
        self.in_use[row] = True
        return row

    def remove(self, row: int) -> None:
        """Give a row back."""
        self.check(row)
        self.in_use[row] = False
        self._free.append(row)

    def check(self, row: int) -> None:
        """Raise IndexError unless the row is in use."""
        if not (0 <= row < self._ever_used and self.in_use[row]):
            raise IndexError(f"row {row} holds no detector")

    def _grow(self) -> None:
        # Spare rows cost no memory until they are written to.
        block = _aligned_zeros(2 * len(self.block), self.row_bytes)
        block[: len(self.block)] = self.block
        self.block = block
        self.in_use = np.concatenate([self.in_use, np.zeros_like(self.in_use)])


def _aligned_zeros(rows: int, row_bytes: int) -> NDArray[np.uint8]:
    raw = np.zeros(rows * row_bytes + CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + rows * row_bytes].reshape(rows, row_bytes)
