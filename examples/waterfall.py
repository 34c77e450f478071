"""Plots the error rates of your own parity-check matrix: here, Gallager's regular (3,6) code.

usage: waterfall.py [PLOT.png]
"""

import sys

import gigafec
import matplotlib.pyplot as plt
import numpy as np

rng = np.random.default_rng(1)
band = np.repeat(np.eye(252, dtype=np.uint8), 6, axis=1)
H = np.vstack([rng.permutation(band, axis=1) for _ in range(3)])

mode = gigafec.Mode.from_matrix(H)
points = gigafec.simulate(mode, ebn0_db=np.arange(1, 2.6, 0.25), frames=10_000, errors=100)
for point in points:
    print(f"Eb/N0 {point.ebn0_db:.2f} dB: FER {point.fer:.1e}, BER {point.ber:.1e}")

seen = [point for point in points if point.frame_errors]
plt.semilogy([p.ebn0_db for p in seen], [p.fer for p in seen], "o-", label="FER")
plt.semilogy([p.ebn0_db for p in seen], [p.ber for p in seen], "s-", label="BER")
plt.title(f"LDPC({mode.coded_bits}, {mode.payload_bits}), QPSK in AWGN")
plt.xlabel("Eb/N0 (dB)")
plt.grid(which="both", alpha=0.3)
plt.legend()
plt.savefig(sys.argv[1] if len(sys.argv) > 1 else "waterfall.png")
