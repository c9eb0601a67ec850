"""Advice to the C library's allocator."""

import ctypes
import sys


def trim_heap() -> None:
    """glibc keeps the gaps that freed blocks leave between live ones until it is asked. Elsewhere this does nothing."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
