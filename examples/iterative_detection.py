"""Iterative demapping and decoding (BICM-ID) of 8PSK with natural labels.

The demapper and the decoder exchange extrinsic LLRs. With labels that are not Gray, each round
recovers frames that the one before lost.
"""

import gigafec
import numpy as np

SNR_DB, FRAMES = 6.3, 200

rng = np.random.default_rng(1)
band = np.repeat(np.eye(324, dtype=np.uint8), 6, axis=1)
H = np.vstack([rng.permutation(band, axis=1) for _ in range(3)])
psk = np.exp(2j * np.pi * np.arange(8) / 8)
mode = gigafec.Mode.from_matrix(H, psk, permutation=rng.permutation(H.shape[1]))

bits = rng.integers(0, 2, (FRAMES, mode.payload_bits))
received = gigafec.awgn(mode.encode(bits), SNR_DB, seed=1)

priors = None
for number in range(1, 7):
    llrs = mode.demap(received, priors, snr_db=SNR_DB, gain=1)
    result = mode.decode(llrs, llr_scale=1, soft="extrinsic")
    priors = result.soft
    wrong = (result.payload != bits).any(axis=1).sum()
    print(f"round {number}: {wrong} of {FRAMES} frames wrong")
