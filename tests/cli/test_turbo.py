"""The turbo modes and the MIMO-OFDM link, through the command."""

import random
import unittest

import numpy as np
from support import CommandTest, add_noise, floats, random_bytes, shared_path

SNRS_DB = [-3, 2, 5, 7, 0, 9, 11, 13, 15, 16, 19]
LABEL_BITS = [0, 2, 2, 4, 0, 4, 4, 6, 6, 6, 6]


class RealBlocks(CommandTest):
    def test_blocks_from_an_nb_iot_modem_decode(self):
        blocks = sorted(shared_path("vectors/real/nbiot-turbo").glob("*.d.f32"))
        self.assertEqual(len(blocks), 7)
        for block in blocks:
            stem = block.name.removesuffix(".d.f32")
            bits = block.with_name(stem + ".bits.u8").read_bytes()
            mode = f"turbo-lte,k={len(bits)}"
            for backend in self.cpu_backends():
                words = (block, "--payload", "u8", "-o", "-", "--backend", backend)
                self.assert_same(self.gigafec("decode", mode, *words).stdout, bits)
            self.assert_same(self.gigafec("decode", mode + ",crc=24a", *words).stdout, bits[:-24])


class Antennas(CommandTest):
    def setUp(self):
        super().setUp()
        self.payload = random_bytes(4 * 509)
        self.write("in.bin", self.payload)

    def test_each_receiver_decodes_what_encode_and_channel_make(self):
        mode = "turbo-adaptive,snr=12"
        for antennas, receiver in ("4x2", "eigen"), ("2x2", "mmse"), ("2x3", "zf"):
            link = ("--antennas", antennas, "--receiver", receiver)
            self.gigafec("encode", mode, *link, "in.bin", "-o", "sent.cf32")
            noise = ("--snr", "12.5", "--matrices", "h.cf32", "--mode", mode, *link)
            self.gigafec("channel", "sent.cf32", "-o", "heard.ci16", *noise)
            for known in ("--matrices", "h.cf32"), ():
                got = self.gigafec("decode", mode, *link, "heard.ci16", "-o", "-", *known)
                self.assert_same(got.stdout, self.payload)
            other = mode + ",seed=2"
            self.gigafec("decode", other, *link, "heard.ci16", "-o", "wrong.bin", status=1)

    def test_eigenmodes_of_a_measured_channel_follow_numpy(self):
        parts = np.random.default_rng(1).normal(size=(2, 16, 3, 2))
        channel = (parts[0] + 1j * parts[1]).astype(np.complex64)
        self.write("h.cf32", channel.tobytes())
        mode = "turbo-adaptive,antennas=2x3,channel=h.cf32,snr=0"
        gains_db = 20 * np.log10(np.linalg.svd(channel, compute_uv=False))
        info = self.json("info", mode)
        self.assertEqual(info["unused_subchannels"], np.sum(gains_db < 1.5))
        self.gigafec("encode", mode, "in.bin", "-o", "sent.cf32")
        sent = np.frombuffer(self.read("sent.cf32"), np.complex64).reshape(-1, 16, 2, 1)
        self.write("heard.cf32", add_noise((channel @ sent).tobytes(), 0.5))
        self.assert_same(self.gigafec("decode", mode, "heard.cf32", "-o", "-").stdout, self.payload)
        self.write("h.cf32", channel.tobytes()[:-8])
        self.assertIn("3 x 2 matrix", self.gigafec("info", mode, status=2).stderr)


class Files(CommandTest):
    def setUp(self):
        super().setUp()
        self.write("snrs.txt", "\n".join(map(str, SNRS_DB)).encode())
        self.mode = "turbo-adaptive,k=1024,snrs=snrs.txt,packets=2"
        self.payload = random_bytes(3 * 250)
        self.write("in.bin", self.payload)

    def test_a_capture_is_slots_of_sub_channels_at_their_listed_snrs(self):
        self.gigafec("encode", self.mode, "in.bin", "-o", "sent.cf32")
        values = floats(self.read("sent.cf32"))
        info = self.json("info", self.mode)
        self.assertEqual(len(values), 3 * 2 * info["slots"] * len(SNRS_DB))
        self.assertEqual(info["sent_bits"], info["slots"] * sum(LABEL_BITS))
        self.assertEqual(info["unused_subchannels"], 2)
        gauss = random.Random(1).gauss
        for channel, (snr_db, bits) in enumerate(zip(SNRS_DB, LABEL_BITS)):
            levels = {round(value, 4) for value in values[2 * channel :: 2 * len(SNRS_DB)]}
            self.assertEqual(len(levels), 2 ** (bits // 2))
            deviation = (0.5 * 10 ** (-(snr_db + 1) / 10)) ** 0.5
            for at in range(2 * channel, len(values), 2 * len(SNRS_DB)):
                for part in (at, at + 1):
                    values[part] = 40 * (values[part] + gauss(0, deviation))
        self.write("noisy.cf32", values.tobytes())
        self.assert_same(
            self.gigafec("decode", self.mode, "noisy.cf32", "-o", "-").stdout, self.payload
        )

    def test_the_permutation_says_which_bit_each_label_carries(self):
        self.gigafec("encode", self.mode, "in.bin", "-o", "sent.cf32")
        word = self.gigafec("encode", self.mode, "in.bin", "--format", "u8", "-o", "-").stdout
        order = iter(map(int, self.gigafec("info", self.mode, "--permutation").stdout.split()))
        values = floats(self.read("sent.cf32"))
        for symbol in range(len(values) // 6):
            label = [word[next(order)] for _ in range(LABEL_BITS[symbol % len(SNRS_DB)])]
            signs = [int(value < 0) for value in values[2 * symbol : 2 * symbol + 2]]
            self.assertEqual(label[:2], signs if label else [])

    def test_channel_applies_the_listed_snrs(self):
        self.gigafec("encode", self.mode, "in.bin", "-o", "sent.cf32")
        snr = self.json("info", self.mode)["threshold_db"] + 1
        side = ("--symbol-snr", "snr.f32")
        self.gigafec(
            "channel", "sent.cf32", "-o", "n.cf32", "--mode", self.mode, "--snr", snr, *side
        )
        for ratio, snr_db in zip(floats(self.read("snr.f32")), SNRS_DB):
            self.assertAlmostEqual(ratio / 10 ** ((snr_db + 1) / 10), 1, delta=0.01)
        self.assert_same(
            self.gigafec("decode", self.mode, "n.cf32", "-o", "-", *side).stdout, self.payload
        )

    def test_own_table_and_interleaver(self):
        order = random.Random(2).sample(range(1024), 1024)
        self.write("Order.txt", " ".join(map(str, order)).encode())
        self.write("table.txt", b"-4 0.25\n10 2.75\n18 5.5 256\n")
        mode = self.mode + ",table=table.txt,interleaver=Order.txt"
        self.assertIn("256-QAM: 1 sub-channels", self.json("info", mode)["row_2"])
        self.gigafec("encode", mode, "in.bin", "-o", "sent.cf32")
        self.assert_same(self.gigafec("decode", mode, "sent.cf32", "-o", "-").stdout, self.payload)
        other = self.mode + ",table=table.txt"
        self.gigafec("decode", other, "sent.cf32", "-o", "-", status=1)

    def test_missing_snrs_are_named(self):
        done = self.gigafec("encode", "turbo-adaptive", "in.bin", "-o", "x.cf32", status=2)
        self.assertIn("snrs=FILE", done.stderr)


class Link(CommandTest):
    def point(self, snr, *words):
        mode = "turbo-adaptive,k=1024"
        return self.json("sim", mode, "--snr", snr, "--frames", 100, *words)[0]

    def test_goodput_at_the_top_row_is_five_bits_a_stream_less_the_overheads(self):
        point = self.point(60, "--antennas", "3x4", "--tones", 32, "--prefix", 8)
        self.assertEqual(point["frame_errors"], 0)
        self.assertAlmostEqual(point["goodput"], 3 * 1000 / 205 * 32 / 40, delta=0.01)

    def test_more_channel_knowledge_gives_more_goodput(self):
        points = [self.point(6, "--receiver", receiver) for receiver in ("eigen", "mmse", "zf")]
        self.assertGreater(points[0]["goodput"], points[1]["goodput"])
        self.assertGreater(points[1]["goodput"], points[2]["goodput"])
        self.assertLess(max(point["fer"] for point in points), 0.05)

    def test_echoes_longer_than_the_prefix_do_harm(self):
        self.assertLess(self.point(30, "--prefix", 15)["fer"], 0.05)
        self.assertGreater(self.point(30, "--prefix", 0)["fer"], 0.5)

    def test_threads_do_not_change_the_result(self):
        words = ("--antennas", "4x2", "--threads")
        self.assertEqual(self.point(8, *words, 1), self.point(8, *words, 3))

    def test_a_dead_channel_has_no_goodput(self):
        point = self.point(-40)
        self.assertEqual((point["fer"], point["goodput"]), (1, 0))

    def test_bad_options_are_refused(self):
        for mode, words, cause in [
            ("turbo", ("--tones", 64), "turbo-adaptive"),
            ("turbo-adaptive", ("--antennas", "9x2"), "1 to 8"),
            ("turbo-adaptive", ("--antennas", "3x2", "--receiver", "zf"), "receive antennas"),
            ("turbo-adaptive", ("--tones", 16, "--taps", 17), "16 tones"),
        ]:
            self.assertIn(cause, self.gigafec("sim", mode, "--snr", 9, *words, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
