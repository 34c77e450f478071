#!/usr/bin/env bash
# usage: gpu_check.sh BUILD_DIRECTORY [DEVICE...]
# Checks devices against generic C, times them, and prints a Markdown table.
set -euo pipefail
build=$1
shift
devices=("$@")
if ((!${#devices[@]})); then
  mapfile -t devices < <("$build/gigafec" info | awk '/, a GPU,/ { print $1 }')
fi
if ((!${#devices[@]})); then
  "$build/gigafec" info
  echo "No GPU was found. To check another device, name it: ./dev gpu-check opencl:0" >&2
  exit 1
fi

for device in "${devices[@]}"; do
  "$build/tests/gpu/gpu_check" "$device" >&2
done

echo "| Device | Mode | Decoder, without transfers | Decoder, with transfers | Symbols to payload |"
echo "|---|---|---|---|---|"
for device in "${devices[@]}"; do
  name=$("$build/gigafec" info | sed -n "s/^$device  *\([^,]*\),.*/\1/p")
  for mode in s2-normal-qpsk-1_2 s2-normal-8psk-3_4 nr-bg1,z=384 wifi-1944-5_6; do
    echo "| $device $name | \`$mode\` | $("$build/tests/gpu/gpu_time" "$device" "$mode") |"
  done
done
echo
echo "Information Mbit/s with one host thread, 1 dB above each mode's threshold."
