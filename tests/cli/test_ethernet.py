"""The Ethernet modes against known answers and the independent transmitter and reader."""

import csv
import hashlib
import json
import struct
import subprocess
import unittest
import zlib
from xml.etree import ElementTree

import numpy as np
from ethernet_support import (
    HARD,
    PHYSICAL_LANES,
    EthernetTest,
    numbered_frames,
    pcap,
    pcapng,
    records,
    tool,
)
from support import DATA


def answers():
    with open(DATA / "ethernet-answers.tsv") as table:
        return {row["name"]: row["expect"] for row in csv.DictReader(table, delimiter="\t")}


def digest(text):
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class KnownAnswers(EthernetTest):
    def lanes(self, mode, frames, extension="sym"):
        self.write("in.pcap", pcap(frames))
        self.gigafec("encode", f"{mode},format={extension}", "in.pcap", "-o", mode)
        paths = sorted((self.folder / mode).iterdir())
        return [np.fromfile(path, np.int8) for path in paths]

    def test_an_outside_400g_transmitter(self):
        frame = bytes.fromhex("02000000000202000000000188b5") + bytes(range(64))
        mode = f"eth-400g,period=8,lead=480,pad=511,scrambler={2**58 - 1:x}"
        found = {}
        for name, keys in ("lane", ""), ("muxed", ",lanes=4,pam4=0"):
            for i, bits in enumerate(self.lanes(mode + keys, [frame])):
                found[f"frame400g-{name}-{i}"] = digest("".join(map(str, bits)))
        for i, levels in enumerate(self.lanes(mode + ",lanes=4", [frame], "i8")):
            text = json.dumps((levels // 32).tolist(), separators=",:")
            found[f"frame400g-pam4-{i}"] = digest(text)
        self.assertEqual(len(found), 24)
        self.assertEqual(found, {name: answers()[name] for name in found})

    def test_outside_markers(self):
        checked = 0
        for name, expect in answers().items():
            kind, rate, number = [*name.split("-"), "", ""][:3]
            if kind not in ("marker", "marked"):
                continue
            lanes = self.lanes(f"eth-{rate},period=2", [])
            if kind == "marker":
                bits = lanes[int(number)][:120]
            else:
                bits = np.stack([lane.reshape(-1, 10) for lane in lanes], 1).ravel()[: int(number)]
            self.assertEqual(int("".join(map(str, bits[::-1])), 2), int(expect, 16), name)
            checked += 1
        self.assertEqual(checked, 10)

    def test_the_models_lanes_at_every_rate(self):
        marker_blocks = {"25g": 1, "50g": 1, "200g": 4, "400g": 8, "800g": 8}
        for rate in PHYSICAL_LANES:
            room = 12 * (1 + (rate == "800g")) * (320 - marker_blocks.get(rate, 5))
            frames, at = [], 16
            for frame in numbered_frames(200):
                blocks, rest = divmod(len(frame) + 4, 8)
                if at + blocks + 2 >= room:
                    break
                frames.append(frame)
                at += blocks + 2 + (rest + 11) // 8
            lanes = self.lanes(f"eth-{rate},period=16,periods=3", frames, "bits")
            found = ",".join(f"{zlib.crc32(lane):08x}" for lane in lanes)
            self.assertEqual(found, answers()[f"lanes-{rate}"], rate)


class IndependentTransmitter(EthernetTest):
    def test_every_rate_width_and_format(self):
        damage = [
            "--format bits --ber 1e-3",
            "--format f32 --pam4 --snr 16",
            "--format i8 --pam4 --precode --bursts 3e-4 --snr 17",
            "--format lsb --pam4 --precode --hit 0:9000:1500",
            "--format sym --pam4 --bursts 3e-4",
            "--format f32 --snr 9.5",
            "--format sym --ber 2e-4",
            "--format bits --pam4 --ber 2e-4",
            "--format i8 --snr 10",
        ]
        links = [(rate, lanes) for rate, widths in PHYSICAL_LANES.items() for lanes in widths]
        for seed, (rate, lanes) in enumerate(2 * links):
            words = f"--rate {rate} --lanes {lanes} --period 32 --skew 4781 {HARD} --seed {seed}"
            words += " " + damage[seed % len(damage)]
            with self.subTest(words):
                truth = self.make_lanes(words)
                stats = self.assert_truth(truth, "eth" if seed % 2 else f"eth-{rate}")
                self.assertEqual((stats["mode"], stats["period"]), (f"eth-{rate}", 32))

    def test_options_of_the_standard(self):
        for words in (
            "--rate 25g --octet4 --gap 1",
            "--rate 100g --own-17-19",
            "--rate 200g --status 7 --gap 300",
            "--rate 400g --lanes 4 --pam4 --precode --invert 0,3 --start 0",
            "--rate 400g --skew 4781 --start random",
        ):
            with self.subTest(words):
                self.assert_truth(self.make_lanes(f"--period 16 {words}"))

    def test_one_marker_is_enough(self):
        for rate, period_bits in ("25g", 5406720), ("100g-kr4", 1320 * 64), ("100g", 1360 * 64):
            words = "--periods 0.06" if rate == "25g" else "--period 64 --periods 0.6"
            start = period_bits - 30000
            truth = self.make_lanes(f"--rate {rate} {words} --start {start} --skew 900 --ber 1e-4")
            stats = self.assert_truth(truth, "eth")
            self.assertEqual((stats["mode"], stats["period_measured"]), (f"eth-{rate}", False))

    def test_markers_that_lie(self):
        for periods, hits in (3, [0]), (2, [0]), (2, [5440]), (0.9, [0]), (2, [0, 5440]):
            words = " ".join(f"--hit {3 + i}:{at}:120" for i, at in enumerate(hits))
            with self.subTest(periods=periods, hits=hits):
                self.assert_truth(self.make_lanes(f"--period 16 --periods {periods} {words}"))

    def test_a_burst_that_inverts_a_marker_and_whole_codewords(self):
        for words in (
            "--period 16 --start 4440 --hit 2:0:3500",
            "--period 16 --periods 2 --start 100 --hit 2:3500:3500",
            "--period 64 --periods 0.9 --start 20000 --lanes 4 --hit 1:0:14000",
        ):
            with self.subTest(words):
                self.assert_truth(self.make_lanes(words))

    def test_samples_at_any_scale_and_offset(self):
        truth = self.make_lanes("--rate 50g --lanes 1 --period 32 --pam4 --snr 17 --format f32")
        samples = np.fromfile(self.folder / "c/lane00.f32", "<f4").astype(float)
        for name, data in (
            ("a.f32", (samples * 1e-4 + 0.25).astype("<f4")),
            ("a.f32", (samples * -37.3 - 11.7).astype("<f4")),
            ("a.f32", (samples + 0.03 * samples**2).astype("<f4")),
            ("a.i16", np.round(samples * 3000 + 700).astype("<i2")),
        ):
            self.write(name, data.tobytes())
            stats, frames, _ = self.decode(name)
            self.assertEqual(frames, self.sent[: len(frames)])
            self.assertEqual(stats["codewords"], truth["codewords"])
            self.assertAlmostEqual(stats["corrected_bits"] / truth["bit_errors"], 1, delta=0.15)
            self.assertEqual(stats["inputs"][0]["modulation"], "PAM4")

    def test_bursts_are_measured_on_the_physical_lane(self):
        hits = "--hit 1:20000:14 --hit 1:30000:2 --hit 2:40000:6 --hit 2:40008:6"
        self.make_lanes(f"--lanes 4 --period 64 --pam4 --format sym --skew 4781 {hits}")
        stats, _, _ = self.decode("c")
        self.assertEqual(stats["burst_lengths"][:8], [1, 0, 2, 0, 0, 0, 1, 0])
        self.assertEqual((sum(stats["burst_lengths"]), stats["longest_burst"]), (4, 7))

    def test_times_and_the_plot(self):
        self.make_lanes("--period 32 --ber 3e-4")
        self.decode("c", "--plot", "e.svg", "--report", "r.jsonl")
        got, sent = records(self.read("out.pcap")), records(self.read("c/sent.pcap"))
        self.assertEqual(len(got), len(sent))
        self.assertLessEqual(max(abs(a[0] - b[0]) for a, b in zip(got, sent, strict=True)), 6)
        self.assertEqual([line["time_ns"] for line in self.report("r.jsonl")], [t for t, _ in got])
        picture = ElementTree.fromstring(self.read("e.svg"))
        titles = [bar[0].text for bar in picture.findall("{*}path") if len(bar)]
        histogram = json.loads(self.read("stats.json"))["histogram"]
        self.assertEqual(titles, [str(count) for count in histogram if count])
        self.assertGreater(len(picture.findall("{*}circle")), 5)


class IndependentReader(EthernetTest):
    def test_it_reads_what_encode_writes(self):
        frames = [*numbered_frames(60), bytes(9000), b"short"]
        self.write("in.pcapng", pcapng(frames))
        reader = tool("read_lanes")
        formats = ["bits", "lsb", "sym", "f32", "i8"]
        links = [(rate, lanes) for rate, widths in PHYSICAL_LANES.items() for lanes in widths]
        for i, (rate, lanes) in enumerate(links):
            pam4 = lanes < PHYSICAL_LANES[rate][0]
            mode = f"eth-{rate},lanes={lanes},period=32,format={formats[i % 5]},skew=2000"
            mode += f",shuffle=1,invert=0,seed={i},ber=1e-4,precode={int(pam4 and i % 2)}"
            with self.subTest(mode):
                self.gigafec("encode", mode, "in.pcapng", "-o", f"{i}/")
                paths = sorted((self.folder / str(i)).iterdir())
                report, got, _ = reader.receive(reader.eth.get_rate(rate, 32), paths, pam4)
                self.assertEqual(got, [frame.ljust(60, b"\0") for frame in frames])
                stats, own, _ = self.decode(i)
                self.assertEqual((own, stats["histogram"]), (got, report["histogram"]))

    def test_tcpdump_reads_the_output(self):
        frame = bytes(12) + b"\x08\x06" + struct.pack(">HHBBH", 1, 0x800, 6, 4, 1) + bytes(16)
        self.encode("eth-25g,period=4", [frame + bytes([192, 0, 2, 7])] * 3)
        self.decode("c")
        words = ["tcpdump", "-n", "--nano", "-r", "-"]
        text = subprocess.run(words, input=self.read("out.pcap"), capture_output=True, check=True)
        self.assertEqual(text.stdout.count(b"who-has 192.0.2.7"), 3)


if __name__ == "__main__":
    unittest.main()
