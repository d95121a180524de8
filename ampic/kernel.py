"""Compilation of the loops that are too slow in Python."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_FOLDERS = ("estimation", "controllers/delay", "solvers/local")
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first call, and cache on disk. The function may make no array.

    That lets Numba drop its reference counting, which would cost more than the arithmetic when
    tuples of arrays are passed.
    """
    return _cached(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compiled into the kernels that call it. Python cannot, which makes it quicker to compile."""
    compiler = numba.njit(forceinline=True, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)
    return cast(Function, compiler(function))


def allocating_kernel(function: Function) -> Function:
    """A kernel that may make arrays."""
    return _cached(function)


def _cached(function: Function, **options: bool) -> Function:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # no folder is writable, so each process compiles for itself
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's own cache watches only a kernel's file, and not those that it calls into."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), _sources_digest()


@cache
def _sources_digest() -> str:
    package = Path(__file__).parent
    files = sorted(file for folder in _KERNEL_FOLDERS for file in (package / folder).glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
