#!/usr/bin/env bash
# Compiles the OpenCL program for Intel's and AMD's GPUs, which needs neither.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mapfile -t parts < <(sed -n 's|^#include "\(.*/.*\)"|core/\1|p' cuda/kernels.cu)
cat opencl/dialect.cl "${parts[@]}" >"$scratch/program.cl"
cd "$scratch"

ocloc compile -file program.cl -device tgllp -options -cl-std=CL1.2 >ocloc.log || { cat ocloc.log >&2; exit 1; }
echo "ocloc builds the OpenCL program for Intel Xe."

clang -x cl -cl-std=CL1.2 -Werror -Wno-linker-warnings -O2 -target amdgcn-amd-amdhsa -mcpu=gfx1030 -nogpulib \
  -Xclang -mlink-builtin-bitcode -Xclang /usr/lib/clc/amdgcn--amdhsa.bc -S program.cl -o amd.s
if grep 'ScratchSize: [1-9]' amd.s; then
  echo "A kernel spills on AMD." >&2
  exit 1
fi
echo "clang builds the OpenCL program for AMD RDNA 2, without spills."
