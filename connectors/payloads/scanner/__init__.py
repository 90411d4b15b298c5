"""Native JSON straight into arrays, in Numba, with no Python object for a reading.

A step of the scanner takes the place where a token should begin, and returns the place after it, or FAILED.
Zero bytes, which no token holds, surround the records, so no step needs to check for the end. FAILED is the
place of the first of those bytes, so that the steps after a failed one fail too.
"""
