"""s2-pl on hard signals, which NumPy impairs: neighbours, Doppler, phase noise and pulses."""

import re
import unittest
from xml.etree import ElementTree

import numpy as np
from support import CommandTest, random_bytes, shared_path

PAYLOAD_BYTES = {"qpsk-1_4": 384, "qpsk-3_4": 1464, "8psk-3_5": 1194, "16apsk-2_3": 1329}


def rotated(samples, cycles):
    """`cycles` is a frequency in cycles a sample, or the phase of each sample."""
    phase = cycles * np.arange(len(samples)) if np.isscalar(cycles) else cycles
    return samples * np.exp(2j * np.pi * phase)


def noise(count, power, seed=1):
    return np.random.default_rng(seed).normal(0, np.sqrt(power / 2), 2 * count).view(complex)


def typical_phase_noise(count, sample_rate):
    """In cycles, with DVB-S2's "typical" mask in dBc/Hz from 100 Hz to 10 MHz."""
    hertz = np.maximum(np.fft.rfftfreq(count, 1 / sample_rate), 1)
    mask = np.interp(np.log10(hertz), range(2, 8), [-25, -50, -73, -93, -103, -114])
    white = np.fft.rfft(np.random.default_rng(2).normal(size=count))
    return np.fft.irfft(white * np.sqrt(10 ** (mask / 10) * sample_rate), count) / (2 * np.pi)


class SignalTest(CommandTest):
    def send(self, modcod, frames, keys="sps=2", seed=1):
        """The payload, and the samples of short frames."""
        payload = random_bytes(frames * PAYLOAD_BYTES[modcod], seed)
        words = ("encode", f"s2-pl,modcod=short-{modcod},{keys}", "-", "-o", "-")
        signal = self.gigafec(*words, "--format", "cf32", stdin=payload).stdout
        return payload, np.frombuffer(signal, np.complex64)

    def record(self, samples, esn0_db, sps=2):
        noisy = samples + noise(len(samples), sps * 10 ** (-esn0_db / 10))
        self.write("in.cf32", noisy.astype(np.complex64).tobytes())

    def decode(self, mode, *words, name="in.cf32", status=0):
        words = ("decode", mode, name, "-o", "out", "--report", "report", *words)
        self.said = self.gigafec(*words, status=status).stderr
        return self.read("out")


class SeveralCarriers(SignalTest):
    def record_three(self, middle=1.0):
        """At -1.3, 0.1 and 1.5 symbol rates. The middle one may stop after a part of the time."""
        sent = [self.send("qpsk-3_4", 12, "sps=5,rolloff=0.2", seed) for seed in range(3)]
        wanted = sent[1][1] * (np.arange(len(sent[1][1])) < middle * len(sent[1][1]))
        others = 10 * rotated(sent[0][1], -0.26) + 3 * rotated(sent[2][1], 0.3)
        self.record(rotated(wanted, 0.02) + others, 7, sps=5)
        return [payload for payload, _ in sent]

    def test_the_nearest_or_the_named_one(self):
        payloads = self.record_three()
        for mode in ("s2-pl,sps=5", "dvb-s2"):
            self.assert_same(self.decode(mode), payloads[1])
            self.assertIn("gigafec scan", self.said)
        rate = ("--sample-rate", 5e6)
        self.assert_same(self.decode("s2-pl,carrier=-1.2M", *rate), payloads[0])
        self.assert_same(self.decode("s2-pl,carrier=741.5M,centre=740M", *rate), payloads[2])
        self.assertEqual(self.decode("s2-pl,sps=5,carrier=2.4M", *rate, status=1), b"")
        self.assertIn("no carrier at the frequency", self.said)

    def test_a_carrier_that_stops_is_not_replaced(self):
        payloads = self.record_three(middle=2.002 / 12)
        self.assert_same(self.decode("s2-pl,sps=5"), payloads[1][: 2 * 1464])

    def test_scan(self):
        self.record_three()
        found = self.json("scan", "in.cf32", "--sample-rate", 5e6, "--plot", "scan.svg")
        self.assertEqual([round(one["carrier_hz"], -1) for one in found], [-1.3e6, 1e5, 1.5e6])
        for one, esn0_db in zip(found, (27, 7, 16.5), strict=True):
            self.assertAlmostEqual(one["symbol_rate"], 1e6, delta=10)
            self.assertAlmostEqual(one["snr_db"], esn0_db, delta=0.7)
            self.assertEqual(
                one["modes"],
                [{"mode": "s2-short-qpsk-3_4", "pilots": True, "pls": 31, "frames": 12}],
            )
        texts = ElementTree.fromstring(self.read("scan.svg")).itertext()
        self.assertEqual(sum("Es/N0" in text for text in texts), 3)

    def test_scan_names_streams_other_signals_and_nothing(self):
        listing = self.gigafec("scan", shared_path("vectors/dvb/field/mis-issy-npd-a.cu8")).stdout
        self.assertEqual(re.findall(rb"stream +(\d+), TS", listing), [b"4", b"5", b"11"])
        _, samples = self.send("qpsk-3_4", 5)
        self.record(samples * (np.arange(len(samples)) % (2 * 8370) > 220), 10)  # no headers
        (found,) = self.json("scan", "in.cf32")
        self.assertEqual((found["frames"], found["carrier_hz"]), (0, None))
        self.assertAlmostEqual(found["snr_db"], 10, delta=1)
        self.decode("s2-pl", status=1)
        self.assertIn("no DVB-S2 header", self.said)
        self.record(np.zeros(50000), 0)
        self.assertEqual(self.json("scan", "in.cf32", status=1), [])


class HardLinks(SignalTest):
    def test_doppler_through_a_quarter_of_the_symbol_rate(self):
        payload, samples = self.send("qpsk-3_4", 150, "sps=2,pilots=off")
        symbols = np.arange(len(samples)) / 2
        self.record(rotated(samples, 0.1 * symbols - 1e-7 * symbols**2), 5.5)
        self.assert_same(self.decode("s2-pl,sps=2", "--threads", 1), payload)
        alone, last = self.read("report"), self.report("report")[-1]
        self.assertAlmostEqual(last["carrier_drift"], -2e-7, delta=2e-9)
        self.assertAlmostEqual(last["carrier_offset"], 0.1 - 2e-7 * 149.5 * 8190, delta=2e-5)
        self.decode("s2-pl,sps=2", "--threads", 3)
        self.assertEqual(self.read("report"), alone)

    def test_typical_phase_noise_at_a_low_symbol_rate(self):
        for modcod, esn0_db in (("qpsk-3_4", 9), ("8psk-3_5", 20), ("16apsk-2_3", 18)):
            for pilots in ("on", "off"):
                with self.subTest(modcod=modcod, pilots=pilots):
                    payload, samples = self.send(modcod, 8, f"sps=2,pilots={pilots}")
                    self.record(rotated(samples, typical_phase_noise(len(samples), 666e3)), esn0_db)
                    self.assert_same(self.decode("s2-pl,sps=2"), payload)

    def test_faint_signals_without_pilots(self):
        for modcod, esn0_db in (("qpsk-1_4", -2.4), ("8psk-3_5", 6.1)):
            payload, samples = self.send(modcod, 40, "sps=2,pilots=off")
            self.record(rotated(samples, 0.02), esn0_db)
            self.assert_same(self.decode("s2-pl,sps=2"), payload)

    def test_pulses(self):
        payload, samples = self.send("16apsk-2_3", 12)
        for length, period in ((24, 1000), (100, 5000), (500, 20000)):
            hit = (np.arange(len(samples)) + 700) % period < length
            for pulse in (
                noise(len(samples), 100, seed=2),
                rotated(np.full(len(samples), 10), 0.1),
            ):
                self.record(samples + hit * pulse, 13)
                self.assert_same(self.decode("s2-pl,sps=2"), payload)

    def test_few_samples_a_symbol(self):
        for sps, rolloff in ((1.06, 0.05), (1.11, 0.1), (1.19, 0.2)):
            payload, samples = self.send("qpsk-3_4", 4, f"sps={sps},rolloff={rolloff}")
            self.record(samples, 7, sps)
            self.assert_same(self.decode(f"s2-pl,sps={sps}"), payload)

    def test_any_scrambling_index(self):
        for modcod, esn0_db, gold in (("qpsk-1_4", -1.5, 200003), ("16apsk-2_3", 10.5, 1)):
            for pilots, margin in (("on", 0), ("off", 1.5)):
                payload, samples = self.send(modcod, 3, f"sps=2,gold={gold},pilots={pilots}")
                self.record(samples, esn0_db + margin)
                self.assert_same(self.decode("s2-pl,sps=2"), payload)
                self.assertIn(f"gold={gold},", self.said)


class Hints(SignalTest):
    def assert_hint(self, words, **settings):
        self.decode("s2-pl,sps=2", status=1, **settings)
        self.assertIn(words, self.said)
        self.assertNotIn("check gold=", self.said)

    def test_each_cause_is_named(self):
        _, samples = self.send("16apsk-2_3", 6)
        self.record(samples, 5)
        self.assert_hint("too weak")
        self.record(samples + (np.arange(len(samples)) % 2000 < 600) * noise(len(samples), 100), 12)
        self.assert_hint("pulses")
        self.record(rotated(samples, 1e-6 * np.arange(len(samples)) ** 2 / 2), 20)
        self.assert_hint("Doppler")
        values = np.round((samples + noise(len(samples), 0.05)).view(float) * 20)
        self.write("in.cu8", values.astype(np.int8).tobytes())
        self.assert_hint("--format ci8", name="in.cu8")
        self.write("in.ci8", (values + 128).astype(np.uint8).tobytes())
        self.assert_hint("--format cu8", name="in.ci8")


if __name__ == "__main__":
    unittest.main()
