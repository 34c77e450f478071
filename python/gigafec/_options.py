"""The keyword options that everything that decodes has in common."""

from typing import Literal, NamedTuple, TypedDict

from . import _c
from ._calls import choice, integer, text


class Options(TypedDict, total=False):
    """Keyword arguments of decode, simulate and the receivers.

    backend: one of backends(), or a numbered GPU such as "opencl:1". Default: the fastest.
    threads: default: one for each usable core.
    iterations: the maximum. Default: 25, or 3 passes for oFEC.
    rule: the LDPC check-node rule: "best" is close to sum-product, "fast" is offset min-sum.
    early_stop: False always runs all iterations.
    """

    backend: str | None
    threads: int | None
    iterations: int | None
    rule: Literal["best", "fast"]
    early_stop: bool


class Settings(NamedTuple):
    """Checked options, in the library's terms."""

    backend: bytes | None
    threads: int
    iterations: int
    rule: int
    no_early_stop: bool
    last_stage: int = _c.STAGE_ALL
    extrinsic: bool = False

    def struct(self) -> _c.Options:
        members = self._asdict()
        del members["threads"]
        return _c.Options(**members)


def settings(options: Options) -> Settings:
    if unknown := options.keys() - Options.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    backend, threads = options.get("backend"), options.get("threads")
    iterations = options.get("iterations")
    rules = {"best": _c.RULE_BEST, "fast": _c.RULE_FAST}
    return Settings(
        backend=None if backend is None else text("backend", backend),
        threads=0 if threads is None else integer("threads", threads, 1, 1024),
        iterations=0 if iterations is None else integer("iterations", iterations, 1),
        rule=choice("rule", options.get("rule", "best"), rules),
        no_early_stop=not options.get("early_stop", True),
    )
