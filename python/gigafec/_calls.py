"""Calling the library: checked arguments, statuses as exceptions, and the life of C objects."""

import ctypes
import itertools
import json
import operator
import os
import re
import weakref
from collections.abc import Callable, Mapping
from typing import Any, NoReturn, SupportsIndex, TypeVar

from . import _c

T = TypeVar("T")
Function = Callable[..., Any]

_EXCEPTIONS: dict[int, type[Exception]] = {
    _c.ERROR_MEMORY: MemoryError,
    _c.ERROR_DEVICE: RuntimeError,
}
_JSON_VALUE = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?|\[.*\]")


def call(function: Function, *arguments: object) -> bool:
    """Calls a function whose last argument is a gfec_error. Returns False for GFEC_AGAIN."""
    error = _c.Error()
    status: int = function(*arguments, ctypes.byref(error))
    if status not in (_c.OK, _c.AGAIN):
        raise _EXCEPTIONS.get(status, ValueError)(error.message.decode(errors="replace"))
    return status == _c.OK


def integer(name: str, value: SupportsIndex, low: int = 0, high: int = 2**32 - 1) -> int:
    """Checks a range, because ctypes would wrap the value round. 1e6 counts as an integer."""
    try:
        whole = isinstance(value, float) and value.is_integer()
        number = int(value) if whole else operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {number}")
    return number


def text(name: str, value: str) -> bytes:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    if "\0" in value:
        raise ValueError(f"{name} contains a null character")
    return os.fsencode(value)


def choice(name: str, value: object, choices: Mapping[Any, T]) -> T:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return choices[value]


def names(function: Function, *arguments: object) -> list[str]:
    """All results of a function that lists strings by index."""
    found = (function(*arguments, index) for index in itertools.count())
    return [os.fsdecode(name) for name in itertools.takewhile(bool, found)]


def description(key_at: Function, value_of: Function, handle: "Handle") -> dict[str, Any]:
    """The keys and values of a mode or a stream, with numbers and lists parsed."""
    values = {key: os.fsdecode(value_of(handle, key.encode())) for key in names(key_at, handle)}
    return {key: json.loads(v) if _JSON_VALUE.fullmatch(v) else v for key, v in values.items()}


def _release(destroy: Function, pointer: ctypes.c_void_p, pid: int, needs: list[object]) -> None:
    # A forked child has none of the object's threads, and would wait for them for ever.
    if os.getpid() == pid:
        destroy(pointer)
    needs.clear()


class Handle:
    """Owns a C object, and stands for its pointer in calls.

    Whatever is in `needs` outlives the object, in whichever order the garbage collector works.
    """

    def __init__(self, create: Function, destroy: Function, *arguments: object) -> None:
        self._as_parameter_ = pointer = ctypes.c_void_p()
        self.pid = os.getpid()
        self.needs: list[object] = []
        self.close = weakref.finalize(self, _release, destroy, pointer, self.pid, self.needs)
        self.close.atexit = False  # a daemon thread may still be inside the library then
        call(create, ctypes.byref(pointer), *arguments)

    def __reduce__(self) -> NoReturn:
        raise TypeError("this object holds state in the library, and cannot be copied or pickled")
