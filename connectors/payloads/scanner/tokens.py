"""JSON's punctuation, strings and numbers."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from connectors.payloads.scanner.jit import constants, step

Bytes: TypeAlias = NDArray[np.uint8]

FAILED = 0
QUOTE, COMMA, COLON, POINT, PLUS, MINUS, ZERO, SPACE = constants(b'",:.+-0 ')
OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT = constants(b"[]{}")
_BACKSLASH, _SMALL_E, _LARGE_E = constants(b"\\eE")
_BLANKS = tuple(b" \n\r\t")

# A whole number below 2^53 and a power of ten up to 10^22 are both exact as floats, so one multiplication
# or division rounds correctly.
_EXACT_WHOLE = 2**53
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_MOST_MAGNITUDE = 300  # digits and exponent together; more could be infinite


def as_bytes(text: bytes) -> Bytes:
    return np.frombuffer(text, np.uint8)


@step
def peek(data: Bytes, at: int) -> int:
    return data[np.uintp(at)]  # with a signed index, Numba would check for one that counts from the end


@step
def after_blanks(data: Bytes, at: int) -> int:
    while peek(data, at) <= SPACE and peek(data, at) in _BLANKS:
        at += 1
    return at


@step
def after_byte(data: Bytes, at: int, byte: int) -> int:
    return at + 1 if peek(data, at) == byte else FAILED


@step
def after_mark(data: Bytes, at: int, mark: int) -> int:
    """Past a punctuation mark and the blanks around it."""
    return after_blanks(data, after_byte(data, after_blanks(data, at), mark))


@step
def after_word(data: Bytes, at: int, word: Bytes) -> int:
    for byte in word:
        if peek(data, at) != byte:
            return FAILED
        at += 1
    return at


@step
def after_string(data: Bytes, at: int) -> int:
    """Whether its escapes and its UTF-8 are sound shows only when it is decoded."""
    at = after_byte(data, at, QUOTE)
    while peek(data, at) != QUOTE:
        if peek(data, at) == _BACKSLASH:
            at += 1
        if peek(data, at) < SPACE:
            return FAILED
        at += 1
    return at + 1


@step
def is_digit(byte: int) -> bool:
    return ZERO <= byte <= ZERO + 9


@step
def read_number(data: Bytes, at: int) -> tuple[int, float]:
    """Also its value, or NaN if rounding it correctly takes more than one step."""
    is_negative = peek(data, at) == MINUS
    start = at + is_negative
    at, digits = _read_digits(data, start, 0)
    if at == FAILED or (peek(data, start) == ZERO and at > start + 1):
        return FAILED, 0.0
    whole_end, power = at, 0
    if peek(data, at) == POINT:
        at, digits = _read_digits(data, at + 1, digits)
        power = whole_end + 1 - at
    exponent = 0
    if peek(data, at) in (_SMALL_E, _LARGE_E):
        sign = peek(data, at + 1)
        at, exponent = _read_digits(data, at + 1 + (sign in (MINUS, PLUS)), 0)
        power += -exponent if sign == MINUS else exponent
    if at == FAILED or at - start + exponent > _MOST_MAGNITUDE:
        return FAILED, 0.0
    if digits >= _EXACT_WHOLE or abs(power) >= len(_EXACT_POWERS):
        return at, math.nan
    if at == whole_end:  # -0 is a whole number, and so has no sign
        return at, float(-digits if is_negative else digits)
    size = digits / _EXACT_POWERS[-power] if power < 0 else digits * _EXACT_POWERS[power]
    return at, -size if is_negative else size


@step
def _read_digits(data: Bytes, at: int, number: int) -> tuple[int, int]:
    """At least one digit, appended to `number` until that is too large to be exact."""
    if not is_digit(peek(data, at)):
        return FAILED, 0
    while is_digit(peek(data, at)):
        if number < _EXACT_WHOLE:
            number = number * 10 + peek(data, at) - ZERO
        at += 1
    return at, number
