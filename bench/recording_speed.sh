#!/bin/bash
# Times QPSK 3/4 frames as a recording at 2.4 samples a symbol, and as aligned symbols.
# Usage: recording_speed.sh GIGAFEC [FRAMES [SNR [FORMAT [THREADS]]]]
# With PROFILE set, perf also records one run of the recording in that file.
set -eu
gigafec=$1 frames=${2:-400} snr=${3:-5.03} format=${4:-cf32} threads=${5:-1}
mode=s2-normal-qpsk-3_4 shape=sps=2.4
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

head -c $((frames * 48408 / 8)) /dev/urandom >"$folder/payload"
send() {
  "$gigafec" encode "$1" "$folder/payload" --format cf32 -o - |
    "$gigafec" channel - --format cf32 -o "$folder/$2.$format" --snr "$snr" "${@:3}"
}
send $mode aligned 2>/dev/null
send "s2-pl,modcod=$mode,$shape" recording --sps 2.4 --carrier-offset 0.05 --clock-ppm 40 \
  --dc 0.1 2>/dev/null

decode() {
  "${@:3}" "$gigafec" decode "$1" "$folder/$2.$format" -o "$folder/$2.out" --threads "$threads"
}
TIMEFORMAT='%3R %3U %3S'
for _ in 1 2 3 4 5; do
  { time decode $mode aligned 2>/dev/null; } 2>>"$folder/aligned.times"
  { time decode "s2-pl,$shape" recording 2>/dev/null; } 2>>"$folder/recording.times"
done
cmp "$folder/payload" "$folder/aligned.out"
cmp "$folder/payload" "$folder/recording.out"
awk 'FNR == 1 { n++; wall[n] = cpu[n] = 1e9 }
     $1 < wall[n] { wall[n] = $1 }
     $2 + $3 < cpu[n] { cpu[n] = $2 + $3 }
     END {
       printf "elapsed: aligned %.3f s, recording %.3f s, ratio %.2f\n", wall[1], wall[2], wall[2] / wall[1]
       printf "processor: aligned %.3f s, recording %.3f s, ratio %.2f\n", cpu[1], cpu[2], cpu[2] / cpu[1]
     }' "$folder/aligned.times" "$folder/recording.times"
if [ -n "${PROFILE:-}" ]; then
  decode "s2-pl,$shape" recording perf record -q -F 20000 -o "$PROFILE" 2>/dev/null
fi
