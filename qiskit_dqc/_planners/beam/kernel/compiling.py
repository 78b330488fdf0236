"""How the kernel's functions are compiled and cached."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable)
_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}


def inner(function: _Function) -> _Function:
    """Compile a function that only other kernels call.

    No kernel allocates, so reference counts and wrappers are left out. They would double both
    the compile time and the run time.
    """
    options = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(_Function, njit(**options)(function))


def entry(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it beside the code or in the user's cache."""
    options = _OPTIONS | {"nogil": True}
    try:
        return cast(_Function, njit(cache=True, **options)(function))
    except RuntimeError:
        # No folder is writable.
        return cast(_Function, njit(**options)(function))
