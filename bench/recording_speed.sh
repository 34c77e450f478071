#!/bin/bash
# Times QPSK 3/4 frames as aligned symbols, and as a recording at 2.4 samples a symbol on one thread
# and on two. Each figure is the best of five alternating runs.
# Usage: recording_speed.sh GIGAFEC [FRAMES [SNR [FORMAT]]]
# With PROFILE set, perf also records one run of the recording in that file.
set -eu
gigafec=${1:?give the path of the gigafec command} frames=${2:-2000} snr=${3:-5.03} format=${4:-cu8}
mode=s2-normal-qpsk-3_4 shape=sps=2.4 payload_bits=48408
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

head -c $((frames * payload_bits / 8)) /dev/urandom >"$folder/payload"
send() {
  "$gigafec" encode "$1" "$folder/payload" --format cf32 -o - |
    "$gigafec" channel - --format cf32 -o "$folder/$2.$format" --snr "$snr" "${@:3}"
}
send $mode aligned 2>/dev/null
send "s2-pl,modcod=$mode,$shape" recording --sps 2.4 --carrier-offset 0.05 --clock-ppm 40 \
  --dc 0.1 2>/dev/null

# decode MODE NAME THREADS [WRAPPER...]
decode() {
  "${@:4}" "$gigafec" decode "$1" "$folder/$2.$format" -o "$folder/$2.out" --threads "$3" 2>/dev/null
}
TIMEFORMAT='%3R %3U %3S'
for _ in 1 2 3 4 5; do
  { time decode $mode aligned 1; } 2>>"$folder/aligned"
  { time decode "s2-pl,$shape" recording 1; } 2>>"$folder/one-thread"
  { time decode "s2-pl,$shape" recording 2; } 2>>"$folder/two-threads"
done
cmp "$folder/payload" "$folder/aligned.out"
cmp "$folder/payload" "$folder/recording.out"
for run in aligned one-thread two-threads; do
  sort -n "$folder/$run" | awk -v run=$run -v bits=$((frames * payload_bits)) 'NR == 1 {
    printf "%-11s %.3f s, CPU %.3f s, %.0f Mbit/s\n", run, $1, $2 + $3, bits / $1 / 1e6 }'
done
if [ -n "${PROFILE:-}" ]; then
  decode "s2-pl,$shape" recording 1 perf record -q -F 20000 -o "$PROFILE"
fi
