#!/bin/bash
# Frame errors of s2-pl with every impairment at once.
# Usage: recording_errors.sh GIGAFEC FRAMES on|off MODE...   (pilots on or off)
# Es/N0 is 1 dB above the mode's threshold with pilots and 2 dB without. MARGIN replaces that,
# SHAPE replaces the sender's keys, and IMPAIRMENTS the options of the channel.
set -eu
gigafec=$1 frames=$2 pilots=$3
shift 3
margin=${MARGIN:-$([ "$pilots" = on ] && echo 1 || echo 2)}
shape=${SHAPE:-sps=2.4,rolloff=0.2}
all="--carrier-offset 0.1 --phase 70 --clock-ppm 100 --dc 0.3 --gain-swing 3 --mirror"
read -ra impairments <<<"${IMPAIRMENTS:-$all}"

value() { "$gigafec" info "$1" | awk -v key="$2" '$1 == key { print $2 }'; }

for mode in "$@"; do
  snr=$(awk -v a="$(value "$mode" threshold_db)" -v b="$margin" 'BEGIN { print a + b }')
  head -c $((frames * $(value "$mode" payload_bits) / 8)) /dev/urandom |
    "$gigafec" encode "s2-pl,modcod=$mode,pilots=$pilots,$shape" - --format cf32 -o - 2>/dev/null |
    "$gigafec" channel - --format cf32 -o - --snr "$snr" --gain 1 --seed $RANDOM \
      --sps "$(value "s2-pl,$shape" sps)" "${impairments[@]}" 2>/dev/null |
    "$gigafec" decode s2-pl - --format cf32 -o /dev/null --report - --threads 1 2>/dev/null |
    awk -v what="$mode pilots=$pilots $snr dB" -v frames="$frames" -F '"snr_db":' '
      /"ok":true/ { good++; sum += $2 }
      END { printf "%s: %d of %d lost, measured %.2f dB\n", what, frames - good, frames, sum / (good + !good) }'
done
