"""A refused run leaves every file as it was, and ordinary input is not refused."""

import json
import subprocess
import unittest

from support import GIGAFEC, SHORT_MODE, RecordingTest

OLD = b"an earlier result"
SHIFTS = b"1 -1 3 0 -1 -1\n2 5 -1 0 0 -1\n-1 7 4 -1 0 0\n"


class ExistingOutputs(RecordingTest):
    def files(self):
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file()}

    def assert_harmless(self, command, *outputs, status=2):
        """First without the outputs, which must not appear, and then with them."""
        for existing in (), outputs:
            for name in existing:
                self.write(name, OLD)
            before = self.files()
            with self.subTest(command=command, existing=existing):
                self.gigafec(*command.split(), status=status)
                self.assertEqual(self.files(), before)
        for name in outputs:
            (self.folder / name).unlink()

    def setUp(self):
        super().setUp()
        self.write("x.cf32", self.symbols)
        self.write("empty.cf32", b"")
        self.write("bad.u8", b"\x02" * 20000)
        self.write("bad.ts", bytes(188))

    def test_decode(self):
        for words in "empty.cf32", "bad.u8", "x.cf32 --stream 1", "x.cf32 --symbol-snr empty.cf32":
            self.assert_harmless(f"decode {SHORT_MODE} {words} -o out --report log", "out", "log")
        self.assert_harmless(
            f"decode {SHORT_MODE} x.cf32 -o absent/out --report log", "log", status=3
        )
        self.assert_harmless(f"decode {SHORT_MODE} x.cf32 -o out --report ./out", "out")

    def test_batch(self):
        command = f"decode {SHORT_MODE} empty.cf32 bad.u8 -o out/ --report log"
        self.assert_harmless(command, "out/empty.bin", "out/bad.bin", "log")
        self.write("out/empty.bin", OLD)
        self.write("log", OLD * 1000)
        self.gigafec(*command.replace("bad.u8", "x.cf32").split(), status=2)
        self.assertEqual(self.read("out/empty.bin"), OLD)
        self.assertEqual(len(self.report("log")), 3)

    def test_encode(self):
        for mode in SHORT_MODE, "s2-pl,modcod=s2-short-qpsk-1_2":
            for names in ["o.cf32"], ["o.wav"], ["o.sigmf"], ["o.sigmf-data", "o.sigmf-meta"]:
                self.assert_harmless(f"encode {mode} bad.ts -o {names[0]}", *names)
        self.assert_harmless(f"encode {SHORT_MODE} bad.u8 --payload u8 -o o.bits", "o.bits")

    def test_channel_and_sim(self):
        command = f"channel x.cf32 -o o.wav --snr 3 --mode {SHORT_MODE} --symbol-snr"
        self.assert_harmless(f"{command} absent/snr", "o.wav", status=3)
        self.assert_harmless(f"{command} ./o.wav", "o.wav")
        self.assert_harmless("sim wifi-648-1/2 --snr 1 --antennas 2x2 --plot o.svg", "o.svg")

    def test_every_listed_mode_refuses_an_absent_input_harmlessly(self):
        lines = self.gigafec("list").stdout.decode().splitlines()[1:]
        families = {line.split()[0][:4]: line.split()[0] for line in lines}
        for mode in families.values():
            self.assert_harmless(f"decode {mode} absent.cf32 -o out --report log", "out", "log")
            self.assert_harmless(f"encode {mode} absent.bin -o o.cf32", "o.cf32")

    def test_a_run_that_succeeds_replaces_all_of_the_old_content(self):
        self.write("out", OLD * 1000)
        self.gigafec("decode", SHORT_MODE, "x.cf32", "-o", "out")
        self.assert_same(self.read("out"), self.payload)
        for name, length in ("o.cf32", 0), ("o.wav", 80):
            self.gigafec("encode", SHORT_MODE, "-", "-o", self.write(name, OLD * 1000))
            self.assertEqual(len(self.read(name)), length)

    def test_messages_stay_out_of_an_output_when_standard_streams_are_closed(self):
        def run(output):
            script = f'"$0" encode {SHORT_MODE} - -o {output} --format cf32 >&- 2>&-'
            words = ["sh", "-c", script, GIGAFEC]
            return subprocess.run(words, cwd=self.folder, input=self.payload, check=False)

        self.assertEqual(run("out").returncode, 0)
        self.assert_same(self.read("out"), self.symbols)
        self.assertEqual(run("-").returncode, 3)


class OrdinaryInput(RecordingTest):
    def test_units_and_prefixes_in_options(self):
        for text in "2.4M", "2400k", "2.4 MHz", "2.4e6":
            self.gigafec("encode", SHORT_MODE, "-", "-o", "x.sigmf-meta", "--sample-rate", text)
            about = json.loads(self.read("x.sigmf-meta"))["global"]
            self.assertEqual(about["core:sample_rate"], 2.4e6)
        self.assert_decodes(self.write("x.cf32", self.symbols), "--snr", "10dB")
        self.assert_refused("x.cf32", "takes a number", "--snr", "10Hz")

    def test_a_table_of_shifts_is_told_to_get_a_header(self):
        done = self.gigafec("info", f"ldpc,file={self.write('H.qc', SHIFTS)}", status=2)
        self.assertIn("lifting size", done.stderr)

    def test_a_matrix_beside_its_recording(self):
        for recording in "x.sigmf-meta", "x.sigmf":
            self.write("codes/H.qc", b"3 6 8\n" + SHIFTS)
            mode = "ldpc, file = codes/H.qc"
            self.gigafec("encode", mode, "-", "-o", f"codes/{recording}", stdin=b"abcdef")
            (self.folder / "codes").rename(self.folder / recording[2:])
            path = f"{recording[2:]}/{recording}"
            self.assertEqual(self.gigafec("decode", path, "-o", "-").stdout, b"abcdef")
            done = self.gigafec("decode", path, "-o", f"{recording[2:]}/H.qc", status=2)
            self.assertIn("also an input", done.stderr)

    def test_any_valid_json_under_an_ignored_sigmf_key(self):
        def recording(member):
            about = f'"core:datatype": "cf32_le", "core:version": "1.2.5", {member}'
            return self.write("x.sigmf-meta", f'{{"global": {{{about}}}}}'.encode())

        self.write("x.sigmf-data", self.symbols)
        numbers = [2**64 - 1, -(2**63) - 1, 2**63, "9" * 400, "1e999", "-1.5E+400"]
        texts = [r'"a\u0000"', r'"\ud800"', r'"\uDC00\ud83d\ude00"', r'"\\u0000\"1e999"']
        for value in *numbers, *texts, r'{"\u0000": [18446744073709551615]}':
            self.assert_decodes(recording(f'"x:y": {value}'))
        for value in "1e999e", "018446744073709551615", r'"\u000"', "1" * 30 + "-":
            self.assert_refused(recording(f'"x:y": {value}'), "not valid JSON")
        self.assert_refused(recording(r'"core:dataset": "x.sigmf-data\u0000"'), "is missing")
        self.assert_refused(recording(f'"core:offset": {2**64 - 1}'), "whole number")


if __name__ == "__main__":
    unittest.main()
