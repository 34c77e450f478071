"""Turns a DVB-S2 recording of any length into a transport stream.

usage: recording_to_packets.py RECORDING.{cu8,ci8,ci16,cf32} OUT.ts
"""

import sys
from pathlib import Path

import gigafec
import numpy as np

TYPES = {".cu8": "uint8", ".ci8": "int8", ".ci16": "int16", ".cf32": "complex64"}

if len(sys.argv) != 3 or Path(sys.argv[1]).suffix not in TYPES:
    sys.exit(__doc__)
samples = np.memmap(sys.argv[1], TYPES[Path(sys.argv[1]).suffix], "r")

receiver = gigafec.Receiver("s2-pl")  # finds the symbol rate, the carrier and each frame's mode
unpacker = gigafec.dvb.Unpacker()
with open(sys.argv[2], "wb") as output:
    for frame in receiver.receive(samples):
        print(f"{frame.position:10} {frame.info['mode']} {frame.info['snr_db']:.1f} dB", frame.ok)
        output.write(unpacker.unpack([frame]))

summary = receiver.summary
if not summary["frames"] or summary["gaps"] or unpacker.lost_frames:
    sys.exit(summary["advice"] or unpacker.refusal or "frames are missing")
