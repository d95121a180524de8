"""Compilation of the per-lane loops that are too slow in Python."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, and cache on disk.

    A kernel allocates nothing. That lets Numba drop its reference counting, which would cost more
    than the arithmetic when tuples of arrays are passed. The cache watches only the kernel's own
    file, so a kernel calls only kernels, and reads only constants, from that file.
    """
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
    return cast(Function, compile_(function))


def inline(function: Function) -> Function:
    """A small kernel that is compiled into each of its callers."""
    compile_ = numba.njit(forceinline=True, error_model="numpy", _nrt=False)
    return cast(Function, compile_(function))
