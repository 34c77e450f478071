#!/usr/bin/env python3
"""Time this tree beside an earlier commit, in alternating runs on one thread.

Figures are payload Mbit/s of CPU time, and a ratio is the median over pairs of runs. The targets
are ratios to the first release. The commit is built once, in build-compare/.
"""

import argparse
import filecmp
import json
import os
import random
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / "build-compare"
RELEASE = "d1255e0"
CPU_ONLY = ["-DGIGAFEC_CUDA=OFF", "-DGIGAFEC_OPENCL=OFF", "-DGIGAFEC_MPI=OFF"]
TIMER_LACKS_BACKEND = 3
FILE_BYTES, FILE_COPIES = 256 << 20, 32

Run = Callable[[], float]  # one timed run, which gives Mbit/s
Pair = tuple[Run, Run]  # the reference, and what is compared with it


class Unavailable(Exception):
    """This machine cannot run a row."""


def run(*words: object) -> str:
    """The output of a command that must succeed."""
    command = [str(word) for word in words]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


# ---- Builds ----


@dataclass(frozen=True)
class Build:
    """A CMake build folder that holds the command and the static library."""

    folder: Path

    def cache_value(self, name: str) -> str:
        settings = self.folder / "CMakeCache.txt"
        found = settings.exists() and re.search(rf"\n{name}:\w+=(.*)", settings.read_text())
        if not found:
            sys.exit(f"{self.folder} is not a build folder of gigafec")
        return found[1]

    @cached_property
    def timer(self) -> Path:
        """bench/compare/timer.c, linked with this build's library."""
        source, library = ROOT / "bench/compare/timer.c", self.folder / "libgigafec.a"
        headers = Path(self.cache_value("gigafec_SOURCE_DIR")) / "core/include"
        program = CACHE / ("timer" + re.sub(r"\W", "-", str(self.folder)))
        inputs = [source, library]
        if not program.exists() or any(
            not path.exists() or path.stat().st_mtime > program.stat().st_mtime for path in inputs
        ):
            CACHE.mkdir(exist_ok=True)
            run("cc", "-O2", f"-I{headers}", *inputs, "-o", program, "-pthread", "-lm", "-ldl")
        return program


def make(source: Path, folder: Path, *options: str) -> Build:
    if not (folder / "CMakeCache.txt").exists():
        print(f"Building in {folder}", file=sys.stderr)
        generator = ["-G", "Ninja"] if shutil.which("ninja") else []
        run("cmake", "-S", source, "-B", folder, *generator, *options)
    run("cmake", "--build", folder, "--parallel", os.cpu_count() or 1, "--target", "gigafec")
    return Build(folder)


def make_commit(commit: str) -> Build:
    name = run("git", "-C", ROOT, "rev-parse", "--verify", f"{commit}^{{commit}}").strip()
    folder = CACHE / name[:12]
    source = folder / "source"
    if not source.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            archive, unpacked = Path(scratch, "source.tar"), Path(scratch, "source")
            run("git", "-C", ROOT, "archive", "--prefix=source/", "-o", archive, name)
            run("tar", "-xf", archive, "-C", scratch)
            unpacked.rename(source)
    return make(source, folder, *CPU_ONLY)


@dataclass
class Setup:
    """The builds, each made when a row first needs it."""

    arguments: argparse.Namespace

    @cached_property
    def base(self) -> Build:
        named = self.arguments.base_build
        return Build(named.resolve()) if named else make_commit(self.arguments.commit)

    @cached_property
    def tree(self) -> Build:
        named = self.arguments.build
        return Build(named.resolve()) if named else make(ROOT, ROOT / "build")

    @cached_property
    def clang(self) -> Build:
        if self.arguments.clang_build:
            return Build(self.arguments.clang_build.resolve())
        if not shutil.which("clang"):
            raise Unavailable("clang is not installed")
        return make(ROOT, CACHE / "clang", "-DCMAKE_C_COMPILER=clang", *CPU_ONLY)


# ---- Ways to time ----


@contextmanager
def timer(build: Build, job: str, seconds: float) -> Iterator[Run]:
    """A timer process stays up between runs, so that it prepares its frames once."""
    pipe = subprocess.PIPE
    command = [str(build.timer), *job.split()]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as process:

        def answer() -> str:
            assert process.stdout and process.stderr
            line: str = process.stdout.readline()
            if not line and process.wait() == TIMER_LACKS_BACKEND:
                raise Unavailable("this CPU lacks the back end")
            return line or sys.exit(f"{' '.join(command)} failed: {process.stderr.read()}")

        def once() -> float:
            print(seconds, file=process.stdin, flush=True)
            speed, wrong_share = map(float, answer().split())
            if wrong_share > 0.05:
                sys.exit(f"{build.folder} gets {wrong_share:.0%} of the frames of '{job}' wrong")
            return speed

        answer()
        yield once


@contextmanager
def library(job: str, setup: Setup) -> Iterator[Pair]:
    seconds = setup.arguments.seconds
    with timer(setup.base, job, seconds) as before, timer(setup.tree, job, seconds) as now:
        yield before, now


@contextmanager
def compilers(job: str, setup: Setup) -> Iterator[Pair]:
    seconds = setup.arguments.seconds
    with timer(setup.tree, job, seconds) as usual, timer(setup.clang, job, seconds) as clang:
        yield usual, clang


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@contextmanager
def ci16_file(mode: str, snr_db: float, setup: Setup) -> Iterator[Pair]:
    """The whole command, from a file in the page cache to a file, without gain or SNR given."""
    command = setup.tree.folder / "gigafec"
    sizes = json.loads(run(command, "info", mode, "--json"))
    frames = FILE_BYTES // FILE_COPIES // (4 * sizes["symbols"]) // 8 * 8 + 8
    with tempfile.TemporaryDirectory() as scratch:
        names = "sent.bin", "clean.cf32", "noisy.ci16", "got.bin"
        sent, clean, noisy, got = (Path(scratch, name) for name in names)
        sent.write_bytes(random.Random(1).randbytes(frames * sizes["payload_bits"] // 8))
        run(command, "encode", mode, sent, "-o", clean)
        run(command, "channel", clean, "-o", noisy, "--snr", snr_db)
        for path in sent, noisy:
            path.write_bytes(path.read_bytes() * FILE_COPIES)

        def once(build: Build) -> float:
            got.unlink(missing_ok=True)
            start = children_cpu_seconds()
            run(build.folder / "gigafec", "decode", mode, noisy, "-o", got, "--threads", 1)
            used = children_cpu_seconds() - start
            if not filecmp.cmp(sent, got, shallow=False):
                sys.exit(f"{build.folder} decodes a file of {mode} wrongly")
            return 8e-6 * sent.stat().st_size / used

        yield partial(once, setup.base), partial(once, setup.tree)


@contextmanager
def engine(mode: str, setup: Setup) -> Iterator[Pair]:
    """Wall-clock speed of `bench`, since the engine's caller has a thread of its own."""

    def once(*options: str) -> float:
        words = "bench", mode, "--threads", 1, "--seconds", setup.arguments.seconds, "--json"
        return float(json.loads(run(setup.tree.folder / "gigafec", *words, *options))["info_mbps"])

    yield once, partial(once, "--engine")


# ---- The table ----


@dataclass(frozen=True)
class Row:
    name: str
    pair: Callable[[Setup], AbstractContextManager[Pair]]
    target: float | None = None


@dataclass(frozen=True)
class Section:
    key: str  # for --rows
    title: str
    rows: list[Row]
    columns: tuple[str, str] | None = None  # where both are of this tree
    mean_target: float | None = None


RS_BITS = ["rs-kp4 ber=2e-4", "rs-kp4-400g ber=2e-4", "rs-g709,interleave=16 ber=1e-4"]
MLC = ["mlc-256qam snr=25.88", "mlc-64qam snr=19.65"]
DVB = [f"s2-normal-qpsk-{point}" for point in ("1_2 snr=2.0", "3_4 snr=5.03", "9_10 snr=7.42")]
NR, WIFI = "nr-bg1 snr=0.21", "wifi-648-1_2 snr=3.8"
APSK = [
    f"s2x-normal-{point}"
    for point in ("64apsk-4_5 snr=16.87", "128apsk-3_4 snr=18.73", "256apsk-3_4 snr=20.57")
]
MIMO = "mimo-short-1_2,qam=16+16+4+4,rx=6,precoding=dct snr=-0.88"
FIXED = [*DVB[:2], "wifi-1944-1_2 snr=3.5"]
FILES = [("s2-normal-qpsk-3_4", 5.03, 1.5), ("mlc-256qam", 25.88, 2), ("rs-kp4", 11.0, 3)]
FAMILIES = [
    *(DVB[1], APSK[0], "cable-normal-1024qam-3_4 snr=26", MIMO, MLC[0], RS_BITS[0], RS_BITS[2]),
    *("pon-50g snr=6.47", WIFI, "vht,bw=80,mcs=7,fec=bcc,length=1500 snr=22.35", NR),
    *("nr-bg2,z=64 snr=-1.5", "turbo-lte,k=6144 snr=0.82"),
]


def jobs(names: list[str], target: float | None, suffix: str = "") -> list[Row]:
    """Rows for jobs as bench/compare/timer.c takes them."""
    return [Row(name + suffix, partial(library, name + suffix), target) for name in names]


def table() -> list[Section]:
    encoders = [job.split()[0] for job in RS_BITS]
    return [
        Section(
            "rs",
            "Reed-Solomon, from and to packed bits",
            jobs(RS_BITS, 4, " backend=avx512")
            + jobs(RS_BITS, 1.6, " backend=avx2")
            + jobs(encoders, 4, " encode=1")
            + jobs(["rs-kp4 errors=8", "rs-kp4 errors=15"], 2),
        ),
        Section("multilevel", "Multilevel coding, symbols to payload", jobs(MLC, 1.7)),
        Section("dvb", "DVB-S2, symbols to payload", jobs(DVB, None), mean_target=1.35),
        Section(
            "ldpc",
            "The LDPC decoder with AVX2: 10 iterations, rule fast",
            jobs(FIXED, 1.25, " inner=1 fixed=10 backend=avx2"),
        ),
        Section(
            "chains",
            "Other modes, symbols to payload",
            jobs([NR, WIFI], 1.1) + jobs(APSK, 1.6) + jobs([MIMO], 4),
        ),
        Section(
            "file",
            f"Blind decode of a ci16 file of {FILE_BYTES >> 20} MiB",
            [Row(f"{mode} snr={db}", partial(ci16_file, mode, db), x) for mode, db, x in FILES],
        ),
        Section(
            "engine",
            "bench --engine, wall clock",
            [Row(mode, partial(engine, mode), 0.6) for mode in ("rs-kp4", "rs-g709")],
            ("direct", "engine"),
        ),
        Section(
            "clang",
            "A Clang build of this tree",
            [Row(job, partial(compilers, job), 0.9) for job in FAMILIES],
            ("usual", "Clang"),
        ),
    ]


def print_line(name: str, *cells: str) -> None:
    print((f"{name:<66}" + "".join(f"{cell:>9}" for cell in cells)).rstrip(), flush=True)


def verdict(ratio: float, target: float | None) -> list[str]:
    if target is None:
        return [f"{ratio:.2f}"]
    return [f"{ratio:.2f}", f"{target:g}", "met" if ratio >= target else "MISSED"]


def measure(row: Row, setup: Setup, has_target: bool) -> float | None:
    """Prints a row, and returns its ratio."""
    try:
        with row.pair(setup) as (reference, compared):
            runs = [(reference(), compared()) for _ in range(setup.arguments.runs)]
    except Unavailable as reason:
        print_line(f"  {row.name}", f"  not run: {reason}")
        return None
    ratio = statistics.median(second / first for first, second in runs)
    speeds = (f"{statistics.median(side):.0f}" for side in zip(*runs, strict=True))
    print_line(f"  {row.name}", *speeds, *verdict(ratio, row.target if has_target else None))
    return ratio


def print_section(section: Section, rows: list[Row], setup: Setup) -> None:
    commit = setup.arguments.commit
    has_targets = bool(section.columns) or commit.startswith(RELEASE)
    columns = section.columns or (commit[:8], "now")
    print_line(f"{section.key}: {section.title}", *columns, "ratio", "target" * has_targets)
    ratios = [ratio for row in rows if (ratio := measure(row, setup, has_targets))]
    if section.mean_target and len(ratios) == len(section.rows):
        target = section.mean_target if has_targets else None
        print_line("  geometric mean", "", "", *verdict(statistics.geometric_mean(ratios), target))


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev compare", description=__doc__)
    add = parser.add_argument
    add("commit", nargs="?", default=RELEASE, help=f"default: {RELEASE}, the first release")
    keys = ", ".join(section.key for section in table())
    add("--rows", metavar="REGEX", default="", help=f"rows whose 'KEY: NAME' matches ({keys})")
    add("--job", action="append", help="in place of the table: 'MODE KEY=VALUE...', see timer.c")
    add("--runs", type=int, default=7, help="pairs of runs for a row (default 7)")
    add("--seconds", type=float, default=0.05, help="length of a run (default 0.05)")
    add("--build", type=Path, metavar="DIR", help="a finished build, in place of this tree's")
    add("--base-build", type=Path, metavar="DIR", help="a finished build of the commit")
    add("--clang-build", type=Path, metavar="DIR", help="a finished Clang build of this tree")
    arguments = parser.parse_args()
    if arguments.runs < 1 or not arguments.seconds >= 0.001:
        parser.error("--runs must be at least 1, and --seconds at least 0.001")
    try:
        arguments.rows = re.compile(arguments.rows)
    except re.error as error:
        parser.error(f"--rows: {error}")
    return arguments


def main() -> None:
    setup = Setup(parse_arguments())
    own_jobs, pattern = setup.arguments.job, setup.arguments.rows
    sections = [Section("job", "As given", jobs(own_jobs, None))] if own_jobs else table()
    chosen = [
        (section, rows)
        for section in sections
        if (rows := [row for row in section.rows if pattern.search(f"{section.key}: {row.name}")])
    ]
    if not chosen:
        sys.exit(f"no row matches '{pattern.pattern}'")
    for section, rows in chosen:
        print_section(section, rows, setup)


if __name__ == "__main__":
    main()
