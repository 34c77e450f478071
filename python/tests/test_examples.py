"""The examples, and the code in the manual."""

import re

import gigafec
import numpy as np
from support import ROOT, python, transport_stream

EXAMPLES = ROOT / "examples"


def test_waterfall(tmp_path):
    output = python(EXAMPLES / "waterfall.py", tmp_path / "plot.png")
    rates = [float(rate) for rate in re.findall(r"FER (\S+),", output)]
    assert rates == sorted(rates, reverse=True) and rates[0] > 0.5 and rates[-1] < 0.01
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_iterative_detection():
    output = python(EXAMPLES / "iterative_detection.py")
    wrong = [int(count) for count in re.findall(r"(\d+) of 200", output)]
    assert wrong[0] > 100 and wrong[-1] < wrong[0] / 4


def test_recording_to_packets(tmp_path):
    packets = transport_stream(100)
    payload = gigafec.dvb.pack(packets, "s2-normal-qpsk-3/4")
    samples = gigafec.awgn(gigafec.transmit("s2-pl,sps=2.4", payload), 4, seed=1)
    (20 * samples.view(np.float32) + 128).astype(np.uint8).tofile(tmp_path / "in.cu8")
    python(EXAMPLES / "recording_to_packets.py", tmp_path / "in.cu8", tmp_path / "out.ts")
    assert (tmp_path / "out.ts").read_bytes() == packets


def test_the_manual():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    assert len(blocks) == 3
    assert "eth-100g" in python(script="".join(blocks))
