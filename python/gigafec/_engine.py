"""Runs batches on the library's worker threads.

A call has an engine to itself, so Python threads never share one. Idle engines are kept, with the
workspaces of their latest modes, because starting them costs more than a small batch does.
"""

import contextlib
import ctypes
import os
from collections.abc import Iterable

from . import _c
from ._c import lib
from ._calls import Function, Handle, call
from ._options import Settings

MAX_IDLE_ENGINES = 4
MAX_MODES = 16  # whose workspaces an engine keeps
WAIT_US = 50_000  # between checks for Ctrl-C


class _Engine(Handle):
    def __init__(self, settings: Settings) -> None:
        decoding = ctypes.pointer(settings.struct())
        options = _c.EngineOptions(decoding=decoding, threads=settings.threads)
        super().__init__(lib.gfec_engine_create, lib.gfec_engine_destroy, ctypes.byref(options))
        self.settings = settings
        self.modes: list[Handle] = []
        self.buffers: list[object] = []
        self.needs += self.modes, self.buffers

    def keep_mode(self, mode: Handle) -> None:
        if mode in self.modes:
            self.modes.remove(mode)
        self.modes.append(mode)
        if len(self.modes) > MAX_MODES:
            lib.gfec_engine_forget(self, self.modes[0])
            del self.modes[0]

    def await_one(self) -> None:
        while not call(lib.gfec_engine_receive, self, None, None, WAIT_US):
            pass


# Changed only by single list operations, which are atomic. A lock could be held at a fork.
_idle: list[_Engine] = []
os.register_at_fork(after_in_child=_idle.clear)


def _take(settings: Settings) -> _Engine:
    for engine in _idle[::-1]:
        if engine.settings == settings:
            with contextlib.suppress(ValueError):  # another thread was quicker
                _idle.remove(engine)
                return engine
    return _Engine(settings)


def run(
    settings: Settings,
    submit: Function,
    submissions: Iterable[tuple[object, ...]],
    buffers: object,
    mode: Handle | None = None,
) -> None:
    """Calls a gfec_engine_submit_* function with each tuple of arguments, and waits for them all.

    `buffers` holds the memory that they point to. No worker touches it once this has returned or
    raised.
    """
    engine = _take(settings)
    try:
        engine.buffers.append(buffers)
        if mode:
            engine.keep_mode(mode)
        inside = 0
        for arguments in submissions:
            while not call(submit, engine, *arguments, None):
                engine.await_one()
                inside -= 1
            inside += 1
        for _ in range(inside):
            engine.await_one()
    except BaseException:
        engine.close()  # waits for the running frames and abandons the rest
        raise
    engine.buffers.clear()
    _idle.append(engine)
    del _idle[:-MAX_IDLE_ENGINES]
