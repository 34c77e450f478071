"""s2-pl from end to end: captures from GNU Radio, and impaired recordings of our own."""

import cmath
import csv
import itertools
import json
import os
import select
import subprocess
import unittest

from support import (
    GIGAFEC,
    CommandTest,
    floats,
    random_bytes,
    shared_path,
    transport_stream,
)

APSK32, APSK32_BYTES, APSK32_SYMBOLS = "short-32apsk-3_4", 11712 // 8, 3402
EVERYTHING = "--carrier-offset 0.1 --phase 70 --phase-noise 0.1 --clock-ppm -100 --dc 0.5"
EVERYTHING += " --gain-swing 3 --period 40000 --mirror"


def complexes(data):
    values = floats(data)
    return list(map(complex, values[::2], values[1::2]))


def cf32(samples):
    return floats(part for value in samples for part in (value.real, value.imag)).tobytes()


class Captures(CommandTest):
    def check(self, name, mode):
        path = shared_path("vectors/dvb/captures") / name
        self.gigafec("decode", mode, path, "-o", "out.ts", "--report", "report")
        self.assert_same(self.read("out.ts"), path.with_suffix(".ts").read_bytes())
        lines = path.with_suffix(".frames.tsv").read_text().splitlines()
        frames = [row for row in csv.DictReader(lines, delimiter="\t") if row["mode"] != "dummy"]
        report = self.report("report")
        self.assertEqual(
            [(line["mode"], line["pls"]) for line in report],
            [(row["mode"], int(row["pls"])) for row in frames],
        )
        for line, row in zip(report, frames):
            self.assertAlmostEqual(line["sample"], float(row["sample"]), delta=0.1)
        return report

    def test_symbols(self):
        self.check("s2-pl-pilots.cf32", "s2-pl")
        self.check("s2-pl-acm.sigmf-meta", "s2-pl")
        self.check("s2x-pl-acm.sigmf-data", "S2-PL,sps=1,gold=10949")
        self.check("s2x-pl-acm.sigmf-data", "s2-pl")

    def test_samples(self):
        for mode in ("s2-pl", "s2-pl,sps=2.4", "s2-pl,sps=2.4,rolloff=0.35,gold=0"):
            for line in self.check("s2-rtlsdr.cu8", mode):
                self.assertAlmostEqual(line["snr_db"], 7, delta=0.3)
                self.assertAlmostEqual(line["carrier_offset"], 0.012, delta=1e-5)


class Recordings(CommandTest):
    def send(self, keys, snr, impairments="", frames=19, to="in.cf32"):
        """Records random 32APSK frames, and returns their payloads."""
        payload = random_bytes(frames * APSK32_BYTES)
        self.gigafec("encode", f"s2-pl,modcod={APSK32},{keys}", "-", "-o", "a.sigmf", stdin=payload)
        self.gigafec("channel", "a.sigmf", "-o", to, "--snr", snr, *impairments.split())
        return payload

    def decode(self, mode="s2-pl", *words, name="in.cf32", status=0):
        done = self.gigafec(
            "decode", mode, name, "-o", "out", "--report", "report", *words, status=status
        )
        self.said = done.stderr
        return self.read("out")

    def good_frames(self, payload):
        """The numbers of the sent frames that came out right."""
        out = self.read("out")
        return [
            payload.index(out[k * APSK32_BYTES : (k + 1) * APSK32_BYTES]) // APSK32_BYTES
            for k, line in enumerate(self.report("report"))
            if line["ok"]
        ]

    def test_all_impairments_at_any_rate(self):
        for sps, rolloff in ((2, 0.35), (2.4, 0.05), (3.7, 0.2), (21.3, 0.25)):
            for pilots, snr in (("on", 13.7), ("off", 14.7)):
                with self.subTest(sps=sps, pilots=pilots):
                    keys = f"sps={sps},rolloff={rolloff},pilots={pilots}"
                    payload = self.send(keys, snr, EVERYTHING, 19 if sps < 4 else 4)
                    self.assert_same(self.decode(), payload)
                    self.assertIn("mirrored", self.said)
                    last = self.report("report")[-1]
                    self.assertAlmostEqual(last["carrier_offset"], -0.1, delta=1e-4)
                    self.assertAlmostEqual(last["snr_db"], snr, delta=0.6)

    def test_every_back_end_and_a_pipe(self):
        payload = self.send("sps=2.4", 15, EVERYTHING, 6, "in.ci16")
        for backend in self.cpu_backends():
            self.assert_same(self.decode("s2-pl", "--backend", backend, name="in.ci16"), payload)
        words = ("decode", "s2-pl", "-", "--format", "ci16", "-o", "-")
        self.assert_same(self.gigafec(*words, stdin=self.read("in.ci16")).stdout, payload)

    def test_a_pipe_gives_frames_before_it_ends(self):
        payload = self.send("sps=2", 20, frames=19, to="in.ci8")
        words = [GIGAFEC, "decode", "s2-pl,sps=2", "-", "--format", "ci8", "-o", "-"]
        pipes = {name: subprocess.PIPE for name in ("stdin", "stdout", "stderr")}
        with subprocess.Popen(words, **pipes) as process:
            process.stdin.write(self.read("in.ci8"))
            process.stdin.flush()
            self.assertTrue(select.select([process.stdout], [], [], 120)[0])
            early = os.read(process.stdout.fileno(), 100)
            self.assert_same(early + process.communicate()[0], payload)

    def test_a_changing_mode_through_sigmf(self):
        stream = transport_stream(120)
        modcods = "qpsk-3/4+dummy+short-8psk-3_5+s2x-short-16apsk-7_15+98"
        mode = f"s2-pl,modcod={modcods},sps=2.5,symbol-rate=4e5,gold=77"
        self.gigafec("encode", mode, self.write("in.ts", stream), "-o", "a.sigmf-meta")
        self.assertEqual(json.loads(self.read("a.sigmf-meta"))["global"]["core:sample_rate"], 1e6)
        words = ("-o", "b.sigmf-meta", "--snr", 16, "--carrier-offset", 0.01)
        self.gigafec("channel", "a.sigmf-meta", *words)
        self.gigafec("decode", "b.sigmf-meta", "-o", "out.ts", "--report", "report")
        self.assert_same(self.read("out.ts"), stream)
        report = self.report("report")
        self.assertEqual([line["pls"] for line in report[:5]], [29, 51, 237, 98, 29])
        self.assertAlmostEqual(report[0]["carrier_hz"], 4000, delta=1)

    def test_rates_and_a_carrier_far_from_the_middle(self):
        payload = self.send("sps=6", 16, "--carrier-offset -1.7", 4)
        self.assert_same(self.decode("s2-pl,symbol-rate=1e6", "--sample-rate", 6e6), payload)
        self.assert_same(self.decode("s2-pl,sps=6.2"), payload)
        self.assertEqual(self.decode("s2-pl,sps=3", status=1), b"")
        self.assertIn("symbol rate", self.said)

    def test_dropped_samples_cost_one_frame(self):
        payload = self.send("sps=2.4", 16, "--carrier-offset 0.03")
        samples, cut = self.read("in.cf32"), 8 * int(9.3 * APSK32_SYMBOLS * 2.4)
        self.write("in.cf32", samples[:cut] + samples[cut + 8 * 1001 :])
        self.decode(status=1)
        self.assertEqual(self.good_frames(payload), [k for k in range(19) if k != 9])
        self.assertEqual(self.report("report")[10]["lost_symbols"], 417)
        self.assertIn("locked again", self.said)
        self.assertIn("samples were dropped", self.said)

    def test_a_long_fade_and_another_carrier_after_it(self):
        payload = self.send("sps=2", 16, "--carrier-offset 0.09", 5)
        first = self.read("in.cf32")
        self.send("sps=2", 16, "--carrier-offset -0.3 --mirror --seed 2", 5)
        second = self.read("in.cf32")
        self.write("quiet.cf32", bytes(8 * 200001))
        self.gigafec("channel", "quiet.cf32", "-o", "noise.cf32", "--snr", 13)
        noise = self.read("noise.cf32")
        self.write("in.cf32", noise + first + noise + second + noise)
        self.assert_same(self.decode("s2-pl,sps=2", status=1), 2 * payload)
        self.assertAlmostEqual(self.report("report")[5]["lost_symbols"], 100000, delta=100)
        words = ("decode", "s2-pl,sps=2", "-", "--format", "cf32", "-o", "-")
        piped = self.gigafec(*words, stdin=self.read("in.cf32"), status=1)
        self.assert_same(piped.stdout, 2 * payload)

    def test_a_carrier_that_jumps(self):
        payload = self.send("sps=2,rolloff=0.2", 14.5, "--carrier-offset 0.05", 12)
        first = self.read("in.cf32")
        self.send("sps=2,rolloff=0.2", 14.5, "--carrier-offset -0.03 --seed 2", 12)
        self.write("in.cf32", first + self.read("in.cf32"))
        self.assert_same(self.decode("s2-pl,sps=2", status=1), 2 * payload)
        self.assertAlmostEqual(self.report("report")[-1]["snr_db"], 14.5, delta=0.3)

    def test_only_whole_frames_come_out(self):
        payload = self.send("sps=2", 16, frames=6)
        self.write("in.cf32", self.read("in.cf32")[8 * 300 : -8 * 300 - 3])
        self.assert_same(self.decode(), payload[APSK32_BYTES:-APSK32_BYTES])

    def test_a_spur_impulses_and_unequal_branches(self):
        payload = self.send("sps=2", 16, "--carrier-offset 0.05", 8)
        samples = complexes(self.read("in.cf32"))
        samples = [x + 0.15 * x.conjugate() + cmath.rect(0.4, k) for k, x in enumerate(samples)]
        samples[1000::3001] = [40] * len(samples[1000::3001])
        samples[2000], samples[20000] = complex("nan"), complex("inf")
        self.write("in.cf32", cf32(samples))
        self.assert_same(self.decode(), payload)

    def test_scrambling_is_found_without_pilots(self):
        payload = self.send("sps=2,pilots=off,gold=54745", 16, frames=4)
        self.assert_same(self.decode(), payload)
        self.assertIn("gold=54745", self.said)
        payload = self.send("sps=2,pilots=off,gold=5", 16, frames=5)
        self.assert_same(self.decode(), payload)
        self.assertEqual(len(self.decode("s2-pl,gold=6", status=1)), len(payload))
        (advice,) = self.said.split("every frame failed")[1:]
        self.assertIn("gold=", advice)
        self.assert_same(self.decode("s2-pl,gold=5"), payload)

    def test_payloads_that_are_far_from_random(self):
        payloads = (bytes(8 * APSK32_BYTES), random_bytes(2100), b"the same again " * 976)
        for payload in payloads:
            for modcod in (APSK32, "short-16apsk-2_3,pilots=off", "32apsk-3_4"):
                with self.subTest(bytes=len(payload), modcod=modcod):
                    mode = f"s2-pl,sps=2,modcod={modcod}"
                    self.gigafec("encode", mode, "-", "-o", "a.sigmf", stdin=payload)
                    self.gigafec("channel", "a.sigmf", "-o", "in.cf32", "--snr", 15, "--gain", 1)
                    out = self.decode()
                    self.assert_same(out, payload.ljust(len(out), b"\0"))

    def test_clean_payloads_that_mislead_an_estimator(self):
        for misled, keys, payload in (
            ("blanker", "8apsk-26_45-l,pilots=off", random_bytes(2810) + bytes(14000)),
            ("harmonics", "64apsk-4_5,pilots=off", b"\xff" * 80 + bytes(19000)),
            ("level", "64apsk-32_45-l,pilots=on", b"the same again " * 700),
            ("equaliser", "64apsk-4_5,pilots=on", random_bytes(8192, 19) + bytes(37344)),
        ):
            with self.subTest(misled):
                mode = f"s2-pl,sps=2,modcod=s2x-normal-{keys}"
                self.gigafec("encode", mode, "-", "-o", "in.cf32", stdin=payload)
                out = self.decode("s2-pl,sps=2")
                self.assert_same(out, payload.ljust(len(out), b"\0"))

    def test_the_header_after_a_long_gap_is_read_right(self):
        self.gigafec("encode", "s2-pl", "-", "-o", "in.cf32", stdin=bytes(65536))
        samples = bytearray(self.read("in.cf32"))
        samples[8 * 169014 : 8 * 206260] = bytes(8 * 37246)
        self.write("in.cf32", samples)
        self.decode(status=1)
        self.assertEqual({line["mode"] for line in self.report("report")}, {"s2-normal-qpsk-3_4"})

    def test_an_impulse_in_a_header_above_a_weak_payload(self):
        mode = "s2-pl,modcod=s2x-normal-64apsk-4_5,sps=2.4,gold=7"
        self.gigafec("encode", mode, "-", "-o", "in.cf32", stdin=bytes(65536))
        samples = floats(self.read("in.cf32"))
        samples[2 * 237] = 20
        self.write("in.cf32", samples.tobytes())
        self.decode(mode)

    def test_no_signal(self):
        for data in (b"", bytes(8), bytes(80000), random_bytes(400000)):
            self.write("in.cf32", data)
            self.assertEqual(self.decode(status=1), b"")
            self.assertIn("no whole DVB-S2 frame", self.said)


class Usage(CommandTest):
    def test_list_and_info(self):
        self.assertIn(b"s2-pl", self.gigafec("list", "s2-p").stdout)
        info = self.json("info", "s2-pl,modcod=8psk-2/3+dummy,pilots=off")
        self.assertEqual((info["payload_bits"], info["symbols"]), (43040, 21690 + 3330))

    def test_bad_modes(self):
        self.write("in.cf32", bytes(800))
        cases = {
            "sps=0.5": "sps=",
            "sps=1.01": "1.05",
            "sps=nan": "sps=",
            "sps": "value",
            "sps=2,sps=3": "twice",
            "speed=2": "symbol-rate",
            "rolloff=0": "rolloff=",
            "gold=262142": "262141",
            "gold=1.5": "whole",
            "pilots=maybe": "on|off",
            "modcod=t2-normal-qpsk-1_2": "modcod=",
            "modcod=129": "VL-SNR",
            "modcod=dummy": "dummy",
            "modcod=" + "4+" * 64 + "4": "64",
            "symbol-rate=1e6": "--sample-rate",
        }
        for keys, cause in cases.items():
            for command in ("encode", "decode"):
                done = self.gigafec(command, f"s2-pl,{keys}", "in.cf32", "-o", "o.cf32", status=2)
                self.assertIn(cause, done.stderr)
        self.assertFalse((self.folder / "o.cf32").exists())

    def test_bits_and_llrs_are_refused(self):
        self.write("in.llr8", bytes(800))
        self.gigafec("decode", "s2-pl", "in.llr8", "-o", "out", status=2)
        self.gigafec("encode", "s2-pl", "in.llr8", "-o", "out.bits", status=2)


class Impairments(CommandTest):
    def impair(self, samples, words):
        self.write("a.cf32", cf32(samples))
        self.gigafec("channel", "a.cf32", "-o", "b.cf32", "--snr", 200, *words.split())
        return complexes(self.read("b.cf32"))

    def test_carrier_and_mirror(self):
        out = self.impair([1] * 1000, "--sps 2 --carrier-offset 0.02 --phase 90 --mirror")
        for k, value in enumerate(out):
            self.assertAlmostEqual(value, cmath.rect(1, -cmath.tau * (0.25 + 0.01 * k)), 4)

    def test_clock(self):
        out = self.impair([cmath.rect(1, 1.5 * k) for k in range(20000)], "--clock-ppm 500")
        self.assertAlmostEqual(len(out), 20010, delta=1)
        for k in range(50, 19950, 7):
            self.assertAlmostEqual(out[k], cmath.rect(1, 1.5 * k / 1.0005), delta=2e-3)

    def test_gain_and_dc(self):
        out = self.impair([1] * 6400, "--gain-swing 20 --period 6400")
        self.assertAlmostEqual(out[1600], 10, 3)
        self.assertAlmostEqual(out[4800], 0.1, 3)
        out = self.impair([1] * 6400, "--dc 2 --period 6400")
        self.assertAlmostEqual(out[0], 4, 3)
        self.assertAlmostEqual(out[1600], 3 + 1j, 3)

    def test_phase_noise(self):
        out = self.impair([1] * 20000, "--phase-noise 2")
        steps = [cmath.phase(b / a) * 360 / cmath.tau for a, b in itertools.pairwise(out)]
        self.assertAlmostEqual(sum(step * step for step in steps) / len(steps), 4, delta=0.2)


if __name__ == "__main__":
    unittest.main()
