"""Ethernet captures that are damaged, incomplete or something else, and the text formats."""

import json
import math
import os
import unittest

import numpy as np
from ethernet_support import EthernetTest, numbered_frames, pcap, tool
from support import random_bytes

FRAMES = [i.to_bytes(4, "big") + random_bytes(200, i) for i in range(1500)]


class Lanes(EthernetTest):
    def lane(self, index, extension="sym"):
        return np.fromfile(self.folder / f"c/lane{index:02}.{extension}", np.uint8)

    def edit(self, index, change):
        self.write(f"c/lane{index:02}.sym", change(self.lane(index)).astype(np.uint8).tobytes())

    def assert_refused(self, cause, *words, mode="eth-400g"):
        self.write("old.pcap", b"old")
        done = self.gigafec("decode", mode, *words, "-o", "old.pcap", status=2)
        self.assertIn(cause, done.stderr)
        self.assertEqual(self.read("old.pcap"), b"old")
        return done.stderr

    def assert_few_lost(self, frames, most):
        kept = set(frames)
        self.assertEqual(frames, [frame for frame in self.sent if frame in kept])
        self.assertLessEqual(len(self.sent) - len(frames), most)


class Slips(Lanes):
    def test_a_slip_costs_only_its_own_codewords(self):
        for mode, lane, at, change, bits in (
            ("eth-400g,skew=900", 5, 70000, -1, -1),
            ("eth-400g,lanes=4,precode=1,skew=90,shuffle=1", 2, 150000, 1, 2),
            ("eth-100g,lanes=2,pam4=0", 1, 500000, -3, -3),
            ("eth-800g", 20, 30000, 40, 40),
            ("eth-25g", 0, 1000000, -700, -700),
        ):
            with self.subTest(mode):
                self.encode(f"{mode},period=32,format=sym", FRAMES)
                whole = self.decode("c")[0]
                self.edit(lane, lambda x, at=at, n=change: np.r_[x[:at], x[at - n :]])
                stats, frames, messages = self.decode("c", status=1)
                (event,) = stats["events"]
                name = f"c/lane{lane:02}.sym"
                self.assertEqual((event["kind"], event["recovered"]), ("slip", True))
                self.assertEqual((event["file"], event["slip_bits"]), (name, bits))
                self.assertIn(f"slip: {name}", messages)
                place = at / len(self.lane(lane)) * whole["codewords"]
                self.assertAlmostEqual(event["codeword"], place, delta=8)
                self.assertLessEqual(stats["uncorrectable"], 4)
                self.assertAlmostEqual(stats["codewords"], whole["codewords"], delta=4)
                self.assert_few_lost(frames, 20)

    def test_a_gap_in_all_lanes_and_two_lanes_swapped(self):
        self.encode("eth-200g,period=32,format=sym", FRAMES)
        for lane in range(8):
            self.edit(lane, lambda x: np.delete(x, slice(80000, 80777)))
        first, second = self.lane(1), self.lane(6)
        self.edit(1, lambda x: np.r_[x[:250000], second[250000:]])
        self.edit(6, lambda x: np.r_[x[:250000], first[250000:]])
        stats, frames, messages = self.decode("c", status=1)
        self.assertEqual([event["kind"] for event in stats["events"]], ["slip", "slip"])
        self.assertIn("every lane lost 777 bits", messages)
        self.assert_few_lost(frames, 30)

    def test_dead_lanes_are_an_outage_and_no_codewords(self):
        self.encode("eth-50g,period=16,format=sym", FRAMES)
        for lane in range(2):
            self.edit(lane, lambda x: np.r_[x[: 2720 * 100], np.zeros(2720 * 50), x[2720 * 150 :]])
        stats, frames, messages = self.decode("c", status=1)
        (event,) = stats["events"]
        self.assertEqual((event["kind"], event["codeword"]), ("loss_of_lock", 100))
        self.assertEqual((stats["uncorrectable"], event["uncorrectable"]), (50, 50))
        self.assertIn("loss of lock at 10240 ns", messages)
        self.assert_few_lost(frames, 150)

    def test_a_link_that_comes_up_late(self):
        self.encode("eth-25g,period=16,format=i8", FRAMES[:200])
        self.write("late.i8", bytes(100000) + self.read("c/lane00.i8"))
        _, frames, messages = self.decode("late.i8", status=1)
        self.assertEqual(frames, self.sent)
        self.assertIn("gave no lock, and were skipped", messages)


class Refusals(Lanes):
    def test_lanes_that_make_no_link(self):
        self.encode("eth-400g,period=16,skew=500", FRAMES[:100])
        paths = sorted(f"c/{name}" for name in os.listdir(self.folder / "c"))
        self.assert_refused("those of eth-400g, not eth-200g", "c", mode="eth-200g")
        self.assert_refused("those of eth-400g, not eth-800g", "c", mode="eth-800g")
        self.assert_refused("16 codewords apart, not 32", "c", mode="eth-400g,period=32")
        self.assert_refused("repeats PCS lane 3", *paths, paths[3])
        self.assert_refused("repeats PCS lane 3", *paths[:15], paths[3])
        self.assert_refused("e.bits is empty", *paths[:15], self.write("e.bits", b""))
        self.assert_refused("differ in format", *paths[:15], self.write("e.f32", b"1234"))
        self.assert_refused("does not give its format", self.write("e.bin", b"1234"))
        self.assert_refused("missing: 0, 15", *paths[1:15], "--stats", "seen.json")
        seen = json.loads(self.read("seen.json"))
        self.assertEqual([lane["pcs_lane"] for lane in seen["lanes"]], list(range(1, 15)))
        self.assertFalse(seen["locked"])

    def test_the_two_codes_of_100g(self):
        for sent, named in ("eth-100g", "eth-100g-kr4"), ("eth-100g-kr4", "eth-100g"):
            self.encode(f"{sent},period=8", FRAMES[:50])
            self.assert_refused(f"those of {sent}, not {named}", "c", mode=named)

    def test_unequal_lengths(self):
        self.encode("eth-50g,period=16,format=sym", FRAMES[:300])
        self.edit(1, lambda x: x[: 2720 * 40 + 7])
        stats, frames, messages = self.decode("c", status=1)
        self.assertIn("unequal lengths: c/lane01.sym is the shortest", messages)
        self.assertEqual((stats["codewords"], frames), (40, self.sent[: len(frames)]))

    def test_signals_that_are_no_traffic(self):
        def prbs(taps):
            bits = [1] * 31
            while len(bits) < 20031:
                bits.append(sum(bits[-tap] for tap in taps) & 1)
            return np.array(bits[31:], np.uint8)

        def gray(bits):
            return 2 * bits[0::2] + (bits[0::2] ^ bits[1::2])

        self.encode("eth-25g,format=sym,period=64", [])
        line, rng = self.lane(0), np.random.default_rng(1)
        prbs13q, prbs31q = gray(prbs((1, 2, 12, 13))), gray(1 - prbs((28, 31)))
        smooth = np.convolve(np.repeat(line[:9000] - 0.5, 8), np.ones(5))
        for name, data, cause in (
            ("a.sym", prbs13q, "PRBS13Q"),
            ("a.f32", (3 - prbs31q + rng.normal(0, 0.15, 10000)).astype("<f4"), "PRBS31Q"),
            ("a.bits", np.packbits(1 - prbs((28, 31))), "PRBS31Q"),
            ("a.sym", prbs((5, 9)), "PRBS9,"),
            ("a.f32", smooth.astype("<f4"), "about 8 samples a symbol"),
            ("a.bits", np.packbits(np.repeat(line, 2)), "about 2 samples a symbol"),
            ("a.f32", rng.normal(0, 1, 99999).astype("<f4"), "no NRZ or PAM4 levels"),
            ("a.f32", rng.lognormal(0, 5, 99999).astype("<f4"), "no NRZ or PAM4 levels"),
            ("a.f32", np.full(9999, np.nan, "<f4"), "no signal"),
            ("a.lsb", np.zeros(9999, np.uint8), "no signal"),
            ("a.lsb", rng.integers(0, 256, 4 << 20, np.uint8), "it is noise"),
            ("a.sym", line[300:], "too short a capture"),
        ):
            with self.subTest(cause):
                self.assert_refused(cause, self.write(name, data.tobytes()), mode="eth-25g")

    def test_idle_and_fault_signalling(self):
        eth = tool("ethernet")
        rate = eth.get_rate("100g", 4)
        count = eth.blocks_per_period(rate)
        for payload, words in (0x1E, "is idle"), (0x0100004B, "local"), (0x0200004B, "remote"):
            lanes = eth.transmit(rate, np.ones(count, bool), np.full(count, payload, "<u8"))
            for i, lane in enumerate(lanes):
                self.write(f"c/{i}.sym", lane.tobytes())
            stats, _, messages = self.decode("c")
            key = "idle_blocks" if payload == 0x1E else f"{words}_fault_blocks"
            self.assertEqual(stats[key], count - 4)
            self.assertIn(words, messages)

    def test_a_wrong_fcs_is_no_good_frame(self):
        eth = tool("ethernet")
        rate = eth.get_rate("400g", 4)
        control, payload, sent = eth.encode_blocks(numbered_frames(5), 288, lead=16)
        payload[sent[2][0] + 3] ^= np.uint64(1)
        for i, lane in enumerate(eth.transmit(rate, control, payload)):
            self.write(f"c/{i}.sym", lane.tobytes())
        stats, frames, _ = self.decode("c", status=1)
        self.assertEqual((stats["bad_frames"], stats["uncorrectable"]), (1, 0))
        self.assertEqual(frames, [frame for i, (_, frame) in enumerate(sent) if i != 2])

    def test_packet_files_and_outputs(self):
        cut = bytearray(pcap([bytes(80)]))
        cut[36] = 90
        for data, cause in (
            (b"not a capture file at all, this", "not a pcap or pcapng file"),
            (pcap([bytes(80)], link=101), "link type Raw IP"),
            (pcap([bytes(70000)]), "at most 65535 octets"),
            (pcap([bytes(80)])[:-5], "packet 1: truncated"),
            (bytes(cut), "only 80 of its 90 bytes"),
        ):
            done = self.gigafec(
                "encode", "eth-25g", self.write("x.pcap", data), "-o", "o", status=2
            )
            self.assertIn(cause, done.stderr)
        self.encode("eth-25g,period=4", FRAMES[:2])
        for cause, *words in (
            ("refusing to overwrite", "decode", "eth", "c", "-o", "c/lane00.bits"),
            ("go in pcap files", "decode", "eth", "c", "-o", "x.ts"),
            ("carries no packets", "decode", "rs-kp4", "c/lane00.bits", "-o", "x.pcap"),
            ("16, 8 or 4 physical lanes", "encode", "eth-400g,lanes=2", "in.pcap", "-o", "d"),
            ("must name a folder", "encode", "eth-400g", "in.pcap", "-o", "d.bits"),
            ("name a rate", "encode", "eth", "in.pcap", "-o", "d"),
        ):
            self.assertIn(cause, self.gigafec(*words, status=2).stderr)
        self.assertIn("one source", self.gigafec("info", "eth-800g").stdout.decode())


class Text(Lanes):
    def assert_reads(self, name, text, encoding="utf-8"):
        with self.subTest(text[:60]):
            stats, frames, _ = self.decode(self.write(name, text.encode(encoding)))
            self.assertEqual(frames, self.sent)
            self.assertEqual((stats["codewords"], stats["corrected_bits"]), (4, 0))

    def test_samples(self):
        self.encode("eth-50g,lanes=1,precode=1,period=4,format=sym", numbered_frames(9))
        symbols = self.lane(0)
        volts = [f"{0.2 * s - 0.31:.3f}" for s in symbols]
        timed = [(f"{i * 3.76e-11:.5e}", v) for i, v in enumerate(volts)]
        table = "".join(f"{t},{v}\n" for t, v in timed)
        self.assert_reads("a.txt", "\n".join(map(str, symbols)))
        self.assert_reads("a.txt", "".join(map(str, symbols)))
        self.assert_reads("a.txt", "# volts\r\n" + "\r\n".join(volts) + "\r\n", "utf-16")
        self.assert_reads("a.csv", "\n".join(volts).replace(".", ","))
        self.assert_reads("a.csv", ", ".join(volts))
        self.assert_reads(
            "a.csv", "Model,X1\nRecord Length,10880\n\nTime (s),CH1\n" + table + "end"
        )
        self.assert_reads("a.csv", "t;v\n" + table.replace(",", ";").replace(".", ","), "utf-8-sig")
        self.assert_reads("a.csv", "".join(f'"{t}","{v}",\r' for t, v in timed))
        self.assert_reads("a.dat", "".join(f"  {i} ns   {s}\n" for i, s in enumerate(symbols)))
        self.assert_reads("a.txt", "\n".join(map(" ".join, np.reshape(volts, (-1, 8)))))
        self.assert_refused("is not a number", self.write("b.txt", b"1\n0\n" * 500 + b"x\n1\n"))
        self.assert_refused("no column of numbers", self.write("b.txt", b"one\ntwo\nthree\n"))

    def test_a_lane_in_each_column(self):
        self.encode("eth-100g,period=4,format=sym,shuffle=1", numbered_frames(9))
        rows = enumerate(zip(*map(self.lane, range(4)), strict=True))
        text = "".join(f"{i},{','.join(map(str, row))}\n" for i, row in rows)
        self.assert_reads("a.csv", "Time,CH1,CH2,CH3,CH4\n" + text)

    def test_words(self):
        self.encode("eth-25g,period=4,format=sym", numbered_frames(9))
        bits = self.lane(0)

        def words(width, step):
            return [int("".join(map(str, w[::step])), 2) for w in bits.reshape(-1, width)]

        self.assert_reads("a.hex", "".join(f"{w:016x}\n" for w in words(64, -1)))
        self.assert_reads("a.hex", "".join(f"0x{w:X}\n" for w in words(32, 1)))
        self.assert_reads("a.mem", "// dump\n@0\n" + "".join(f"{w:03x}\n" for w in words(10, -1)))
        self.assert_reads("a.txt", "".join(f"{i} 66'h{w:x}\n" for i, w in enumerate(words(66, -1))))
        self.assert_reads("a.txt", "xxxxxxxx\n" + "".join(f"{w:08b}\n" for w in words(8, -1)))
        self.assert_reads("a.txt", np.packbits(bits).tobytes().hex())
        self.assert_reads("a.txt", np.packbits(bits, bitorder="little").tobytes().hex("\n", -50))
        rows = np.packbits(bits).reshape(-1, 16)
        self.assert_reads("a.txt", "\n".join(row.tobytes().hex(" ") for row in rows))

    def test_packed_bits_in_the_other_order(self):
        self.encode("eth-25g,period=4,format=lsb", numbered_frames(9))
        _, frames, messages = self.decode(self.write("a.bits", self.read("c/lane00.lsb")))
        self.assertEqual(frames, self.sent)
        self.assertIn("least significant bit first", messages)


class BareWords(EthernetTest):
    def test_the_histogram_counts_the_errors_put_in(self):
        for mode, width, n, depth in ("rs-kr4", 10, 528, 1), ("rs-g709,interleave=16", 8, 255, 16):
            t = 7 if depth == 1 else 8
            self.write("in.bin", random_bytes(30000))
            self.gigafec("encode", mode, "in.bin", "-o", "a.bits")
            bits = np.unpackbits(np.frombuffer(self.read("a.bits"), np.uint8))
            frames = bits.reshape(-1, n, depth, width)
            errors = np.arange(len(frames) * depth) % (t + 1)
            errors[3] = 40
            for word, count in enumerate(errors):
                frames[word // depth, 5 : 5 + count, word % depth, :2] ^= 1
            self.write("a.bits", np.packbits(bits).tobytes())
            words = ("decode", mode, "a.bits", "-o", "x", "--stats", "s.json", "--plot", "p.svg")
            self.gigafec(*words, status=1)
            stats = json.loads(self.read("s.json"))
            self.assertEqual(stats["histogram"], np.bincount(errors)[: t + 1].tolist())
            self.assertEqual((stats["codewords"], stats["uncorrectable"]), (len(errors), 1))
            self.assertEqual(stats["corrected_bits"], 2 * (errors.sum() - 40))
            self.assertIn(b"</svg>", self.read("p.svg"))
        done = self.gigafec("decode", "wifi-648-1/2", *words[2:], status=2)
        self.assertIn("eth-* and rs-*", done.stderr)


class Simulation(EthernetTest):
    def test_codeword_loss_follows_the_binomial_tail(self):
        for mode, snr, interleaved in ("eth-400g,lanes=8", 15.6, 2), ("eth-50g", 8.9, 1):
            (point,) = self.json("sim", mode, "--snr", snr, "--frames", 32768)
            width = 2 if interleaved == 2 else 1
            p = 1 - (1 - width * point["input_ber"]) ** (10 // width)
            tail = 1 - sum(math.comb(544, i) * p**i * (1 - p) ** (544 - i) for i in range(16))
            self.assertAlmostEqual(point["cer"] / tail, 1, delta=0.25)
            self.assertAlmostEqual(point["fer"] / tail / (interleaved + 1 / 8), 1, delta=0.35)
            self.assertEqual(point["undetected_errors"], 0)

    def test_precoding_removes_long_bursts(self):
        mode = "eth-100g,lanes=1,bursts=2e-4,stay=0.95"
        plain, precoded = self.json("sim", mode, mode + ",precode=1", "--snr", 30, "--frames", 9999)
        self.assertGreater(plain["uncorrectable"], 30)
        self.assertEqual(precoded["frame_errors"], 0)

    def test_bench(self):
        result = self.json("bench", "eth-400g", "--seconds", 0.01)
        self.assertEqual((result["ber"], result["frame_errors"]), (2e-4, 0))


if __name__ == "__main__":
    unittest.main()
