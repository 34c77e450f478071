#!/usr/bin/env python3
"""Runs nvcc's machine code for the LDPC kernels on the stand-in driver, compares the results with
generic C, and prints the instructions that it executes for each LLR update."""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
from pathlib import Path

from gpu_sass import UntranslatableError, translate

ROOT = Path(__file__).resolve().parent.parent
MODES = ("s2-normal-qpsk-1_2", "s2-normal-qpsk-9_10", "nr-bg1", "wifi-1944-5_6")
MAX_INSTRUCTIONS = 20
ARCHITECTURE = "sm_80"


def run(*command: str | Path, environment: dict[str, str] | None = None) -> str:
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}gpu-count: {' '.join(map(str, command))} failed")
    return done.stdout


def machine_code_as_c(fat_binary: Path) -> str:
    listing, sections = (
        run("cuobjdump", "-arch", ARCHITECTURE, part, fat_binary) for part in ("-sass", "-elf")
    )
    kernels = re.findall(r"Function : (ldpc_\w+)(.*?)(?=Function : |\Z)", listing, re.DOTALL)
    if not kernels:
        sys.exit(f"gpu-count: GIGAFEC_CUDA_ARCHITECTURES must include {ARCHITECTURE}")
    source = '#include "machine.h"\n'
    for name, code in kernels:
        bank = re.search(rf"^\.nv\.constant2\.{name}\n((?:0x.*\n)+)", sections, re.MULTILINE)
        try:
            source += translate(name, code, [int(x, 16) for x in bank[1].split()] if bank else [])
        except UntranslatableError as error:
            sys.exit(f"gpu-count: {name}: {error}")
    return source


def build_plugin(build: Path) -> Path:
    """Optimising so long a function would take minutes."""
    source, plugin = build / "generated/machine_code.c", build / "generated/machine_code.so"
    text = machine_code_as_c(build / "generated/kernels.fatbin")
    header = ROOT / "tests/gpu/cuda/machine.h"
    fresh = plugin.exists() and plugin.stat().st_mtime > header.stat().st_mtime
    if not (fresh and source.read_text() == text):
        plugin.unlink(missing_ok=True)
        source.write_text(text)
        flags = "-O0", "-w", "-shared", "-fPIC", f"-I{header.parent}"
        run("cc", *flags, source, build / "tests/gpu/stand-in/libcuda.so.1", "-o", plugin)
    return plugin


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev gpu-count", description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="the build directory")
    parser.add_argument("--json", action="store_true", help="end with the figures as one object")
    parser.add_argument(
        "--plant-fault", action="store_true", help="get one opcode slightly wrong, which must fail"
    )
    options = parser.parse_args()
    build = options.build.resolve()
    programs = build / "tests/gpu"
    if not (programs / "gpu_count").exists():
        sys.exit("gpu-count: the CUDA back end was not built; it needs the CUDA Toolkit")
    environment = {
        **os.environ,
        "LD_LIBRARY_PATH": str(programs / "stand-in"),
        "STAND_IN_MACHINE_CODE": str(build_plugin(build)),
        **({"STAND_IN_FAULT": "1"} if options.plant_fault else {}),
    }
    print(f"Instructions for each LLR update ({ARCHITECTURE}, 10 iterations, idle threads too):")
    counts = {}
    for mode in MODES:
        counts[mode] = float(run(programs / "gpu_count", mode, environment=environment))
        print(f"{mode:20} {counts[mode]:6.2f}   identical to generic C", flush=True)
    run(programs / "gpu_check", "cuda", "decoder", environment=environment)
    print("Random codes, on every LDPC kernel, are identical to generic C too.")
    if options.json:
        print(json.dumps(counts))
    if max(counts.values()) > MAX_INSTRUCTIONS:
        sys.exit(f"gpu-count: the limit is {MAX_INSTRUCTIONS}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
