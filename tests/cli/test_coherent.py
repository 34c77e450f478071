"""The coherent line codes through the command, and on signals from an independent transmitter."""

import json
import sys
import unittest
from xml.etree import ElementTree

import numpy as np
from support import CommandTest, random_bytes, shared_path

FRAME_SYMBOLS = 175104
QPSK_BYTES = 74530


def reference():
    sys.path.insert(0, str(shared_path("tools/coherent")))
    import coherent

    return coherent


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def noisy(amplitudes, esn0_db):
    """Rows of XI, XQ, YI, YQ to rows of complex X and Y, of mean energy 1 before the noise."""
    symbols = (amplitudes[:, 0::2] + 1j * amplitudes[:, 1::2]).astype(np.complex64)
    symbols /= np.sqrt(10 if amplitudes.max() == 3 else 2)
    noise = np.random.default_rng(1).standard_normal((len(symbols), 4), np.float32)
    return symbols + noise.view(np.complex64) * np.sqrt(0.5 * 10 ** (-np.array(esn0_db) / 10))


class IndependentTransmitter(CommandTest):
    def test_a_capture_with_an_equalisers_faults(self):
        size = 149060
        payload = random_bytes(6 * size)
        symbols = noisy(reference().wport(bits_of(payload), 8)[3], [12.7, 13.7])
        symbols = symbols * np.exp(1j * (2e-5 * np.arange(len(symbols))[:, None] + [1, 4])) * 900
        symbols = np.stack([symbols[:, 1], symbols[:, 0].conj()], 1)
        slip = 3 * FRAME_SYMBOLS + 80000
        symbols = np.delete(symbols, np.s_[slip : slip + 3], 0)[90001:-70000]
        self.write("rx.sigmf-data", np.rint(symbols.view(float)).astype("<i2").tobytes())
        about = {"core:datatype": "ci16_le", "core:version": "1.0.0", "core:num_channels": 2}
        self.write("rx.sigmf-meta", json.dumps({"global": about, "captures": []}).encode())

        words = ("decode", "ofec-16qam", "rx.sigmf-meta", "-o", "-", "--report", "r.jsonl")
        done = self.gigafec(*words, status=1)
        self.assert_same(done.stdout[: 2 * size], payload[size : 3 * size])
        self.assert_same(done.stdout[3 * size :], payload[4 * size : 5 * size])
        self.assertRegex(done.stderr, "locked again at symbol 610412, -3 from")
        self.assertRegex(done.stderr, r"4 frames, 1 failed.*BER 1\.\d\de-02.*margin 0\.[45]")
        frames = self.report("r.jsonl")
        self.assertEqual([frame["ok"] for frame in frames], [True, True, False, True])
        self.assertEqual([frame["edge"] for frame in frames], [True, False, True, True])
        first = frames[0]
        self.assertEqual(first["position"], FRAME_SYMBOLS - 90001)
        self.assertTrue(first["swapped"] and first["conjugated_x"] and not first["conjugated_y"])
        self.assertAlmostEqual(first["snr_x_db"], 12.7, delta=0.3)
        self.assertAlmostEqual(first["snr_y_db"], 13.7, delta=0.3)

    def test_bare_ofec_from_symbols_and_llrs(self):
        model = reference()
        payload = random_bytes(4 * 18648)
        line = model.ofec_line(bits_of(payload), 2)
        symbols = noisy(model.ofec_map(line, 8), 13.0) * 0.01
        self.write("rx.cf32", symbols.astype(np.complex64).tobytes())
        llrs = 1 - 2.0 * line + np.random.default_rng(2).normal(0, 0.47, len(line))
        self.write("rx.f32", (-300 * llrs).astype("<f4").tobytes())
        self.write("rx.llr8", np.rint(9 * llrs).astype(np.int8).tobytes())
        for words in (
            ["rx.cf32"],
            ["rx.f32", "--llr-invert"],
            ["rx.f32", "--llr-invert", "--llr-scale", "0.03"],
            ["rx.llr8", "--llr-scale", "4"],
            ["rx.llr8", "--llr-scale", "auto"],
        ):
            with self.subTest(words):
                done = self.gigafec("decode", "ofec,encoders=2,qam=16", *words, "-o", "-", status=1)
                self.assert_same(done.stdout[18648 : 3 * 18648], payload[18648 : 3 * 18648])

    def test_staircase_from_hard_bits(self):
        payload = random_bytes(8 * 30592)
        line = reference().staircase(bits_of(payload))
        line ^= np.random.default_rng(3).random(len(line)) < 4.5e-3
        self.write("rx.u8", line.tobytes())
        done = self.gigafec("decode", "staircase", "rx.u8", "-o", "-", status=1)
        self.assert_same(done.stdout[: 4 * 30592], payload[: 4 * 30592])
        self.assertEqual(len(done.stdout), len(payload))


class Files(CommandTest):
    def setUp(self):
        super().setUp()
        self.payload = random_bytes(QPSK_BYTES)
        self.write("in.bin", self.payload)

    def test_every_format_comes_back(self):
        for name in "x.ci8", "x.cu8", "x.wav", "x.llr8", "x.llr32", "x.bits", "x.u8":
            with self.subTest(name):
                self.gigafec("encode", "ofec-qpsk", "in.bin", "-o", name)
                done = self.gigafec("decode", "ofec-qpsk", name, "-o", "-")
                self.assert_same(done.stdout, self.payload)
        self.assertEqual(len(self.read("x.ci8")), 4 * FRAME_SYMBOLS)

    def test_channel_and_a_recorded_mode(self):
        self.gigafec("encode", "ofec-qpsk", "in.bin", "-o", "tx.sigmf-meta")
        meta = json.loads(self.read("tx.sigmf-meta"))
        meta["global"]["core:num_channels"] = 2
        self.write("tx.sigmf-meta", json.dumps(meta).encode())
        self.gigafec("channel", "tx.sigmf-meta", "-o", "rx.sigmf-meta", "--snr", 10, "--phase", 70)
        done = self.gigafec("decode", "rx.sigmf-meta", "-o", "-", "--payload", "u8")
        self.assert_same(done.stdout, bits_of(self.payload).tobytes())
        self.assertRegex(done.stderr, r"margin 3\.[6-9]")

    def test_a_gap_in_equal_rows_gives_no_wrong_frame(self):
        self.gigafec("encode", "staircase", "-", "-o", "x.cf32", stdin=b"\xff" * 3 * 30592)
        samples = bytearray(self.read("x.cf32"))
        samples[8 * 126280 : 8 * 127559] = bytes(8 * 1279)
        self.write("x.cf32", samples)
        self.gigafec("decode", "staircase", "x.cf32", "-o", "out", "--report", "report", status=1)
        self.assertEqual([line["ok"] for line in self.report("report")], [False, False, True])

    def test_input_that_is_not_the_mode(self):
        self.gigafec("encode", "staircase", "in.bin", "-o", "x.bits")
        self.write("cut.bits", self.read("x.bits")[:-1])
        self.write("noise.ci8", random_bytes(4 * FRAME_SYMBOLS + 400))
        self.write("empty.cf32", b"")
        for words, status, cause in (
            (["staircase", "cut.bits"], 1, "ends inside a frame"),
            (["ofec", "x.bits"], 1, "every frame failed"),
            (["ofec-16qam", "noise.ci8"], 1, "found no whole frame"),
            (["ofec-16qam", "empty.cf32"], 2, "empty"),
            (["cfec", "x.bits", "--payload", "ts"], 2, "raw or u8"),
            (["ofec,encoders=3", "x.bits"], 2, "encoders"),
        ):
            with self.subTest(words):
                done = self.gigafec("decode", *words, "-o", "out.bin", status=status)
                self.assertIn(cause, done.stderr)


class Measuring(CommandTest):
    def test_sim_gives_the_input_ber_and_plots_against_it(self):
        words = ("ofec,encoders=2", "--snr", "11.71:1:12.71", "--frames", 4, "--iterations", 2)
        bad, good = self.json("sim", *words, "--plot", "p.svg", "--axis", "ber")
        self.assertEqual((bad["frame_errors"], bad["undetected_errors"]), (4, 0))
        self.assertEqual((good["frames"], good["bit_errors"]), (4, 0))
        self.assertAlmostEqual(good["input_ber"], 2e-2, delta=2e-5)
        self.assertIn(
            "Input BER (%)", ElementTree.parse(self.folder / "p.svg").getroot().itertext()
        )

    def test_sim_takes_a_ber(self):
        (point,) = self.json("sim", "staircase", "--ber", "4.5e-3", "--frames", 2)
        self.assertAlmostEqual(point["esn0_db"], 8.34, delta=0.01)
        self.assertEqual(point["frame_errors"], 0)

    def test_an_edge_frame_from_hard_bits_is_not_ok_and_wrong(self):
        mode, size = "ofec,encoders=4,qam=4", 4 * 9324
        payload = random_bytes(3 * size)
        self.write("p.bin", payload)
        sent = bits_of(self.gigafec("encode", mode, "p.bin", "--format", "bits", "-o", "-").stdout)
        for seed, name in enumerate(["x.bits", "x.llr8"] * 3):
            errors = np.random.default_rng(seed).random(len(sent)) < 2.5e-3
            self.write("x.bits", np.packbits(sent ^ errors).tobytes())
            self.write("x.llr8", np.where(sent ^ errors, -24, 24).astype(np.int8).tobytes())
            done = self.gigafec("decode", mode, name, "-o", "-", "--report", "r.jsonl", status=1)
            frames = self.report("r.jsonl")
            self.assertEqual([frame["ok"] for frame in frames], [False, True, False])
            self.assert_same(done.stdout[size : 2 * size], payload[size : 2 * size])

    def test_bench_leaves_out_the_edges(self):
        words = ("staircase", "--ber", "4.5e-3", "--seconds", 0.01, "--threads", 1)
        figures = self.json("bench", *words)
        self.assertEqual(figures["frame_errors"], 0)
        self.assertGreater(figures["frames"], 0)

    def test_cfec_says_that_it_does_not_interwork(self):
        for words in ("info", "cfec"), ("list", "cfec"):
            self.assertIn(b"does not interwork", self.gigafec(*words).stdout)


if __name__ == "__main__":
    unittest.main()
