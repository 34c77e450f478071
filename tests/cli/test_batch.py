"""Several inputs and folders in one call."""

import json
import os
import re
import unittest

from support import SHORT_MODE, SHORT_PAYLOAD_BYTES, RecordingTest, random_bytes, transport_stream


class Batches(RecordingTest):
    def outputs(self):
        return {path.name: path.read_bytes() for path in (self.folder / "out").iterdir()}

    def test_a_folder_of_mixed_formats_on_any_number_of_threads(self):
        (self.folder / "in" / "deeper").mkdir(parents=True)
        self.write("in/notes.txt", b"not a recording")
        expected = {}
        for i, extension in enumerate(("cf32", "cu8", "sigmf-meta", "sigmf", "wav", "llr8")):
            payload = expected[f"{i}.bin"] = random_bytes((1 + i) * SHORT_PAYLOAD_BYTES, i)
            self.gigafec("encode", SHORT_MODE, "-", "-o", f"in/{i}.{extension}", stdin=payload)
        for threads in 1, 2, 9:
            words = ("in", "-o", "out", "--threads", threads, "--report", "r.jsonl")
            done = self.gigafec("decode", SHORT_MODE, *words)
            self.assertTrue(self.outputs() == expected)
            self.assertIn("6 of 6 files ok; 21 frames, 0 failed", done.stderr)
            lines = self.report("r.jsonl")
            self.assertEqual(len(lines), 21)
            self.assertEqual(
                [line["frame"] for line in lines if line["file"] == "in/4.wav"], [*range(5)]
            )

    def test_a_bad_file_does_not_stop_the_rest(self):
        self.write("cut.cf32", self.symbols[:-8])
        self.write("broken.sigmf", b"{")
        self.write("good.cf32", self.symbols)
        names = ("absent.cf32", "broken.sigmf", "cut.cf32", "good.cf32")
        done = self.gigafec("decode", SHORT_MODE, *names, "-o", "out", status=2)
        self.assertTrue(
            self.outputs()
            == {"cut.bin": self.payload[:-SHORT_PAYLOAD_BYTES], "good.bin": self.payload}
        )
        for row in r"bad input +0 +0 +absent", r"incomplete +2 +0 +cut", r"ok +3 +0 +good":
            self.assertRegex(done.stderr, row)
        self.gigafec("decode", SHORT_MODE, *names[2:], "-o", "out", status=1)

    def test_equal_names_get_outputs_of_their_own(self):
        streams = {"x.ts": transport_stream(3, 1), "x-2.ts": transport_stream(4, 2)}
        for folder, stream in zip("ab", streams.values(), strict=True):
            self.write(f"{folder}/x.bits", self.encode("bits", "--payload", "ts", payload=stream))
        self.gigafec("decode", SHORT_MODE, "a", "b/x.bits", "-o", "out", "--payload", "ts")
        self.assertEqual(self.outputs(), streams)

    def test_numbered_names_step_over_those_in_use(self):
        names = "a/x-3.cf32", "a/x.cf32", "b/x.cf32", "c/x.cf32", "c/x-2.cf32"
        inputs = [self.write(name, self.symbols[:64800]) for name in names]
        done = self.gigafec("decode", SHORT_MODE, *inputs, "-o", "out")
        outputs = re.findall(r"-> out/(.*)\.bin", done.stderr)
        self.assertEqual(outputs, ["x-3", "x", "x-2", "x-4", "x-2-2"])

    def test_the_mode_is_built_once(self):
        """A matrix that comes through a pipe can be read only once."""
        matrix = b"3 6 8\n1 -1 3 0 -1 -1\n2 5 -1 0 0 -1\n-1 7 4 -1 0 0\n"
        inputs = [self.write(f"{i}.llr8", b"\x28" * 48) for i in range(3)]
        self.gigafec("decode", "ldpc,file=/dev/stdin", *inputs, "-o", "out", stdin=matrix)
        self.assertEqual(self.outputs(), {f"{i}.bin": bytes(3) for i in range(3)})

    def test_each_recording_may_name_its_mode(self):
        for name, mode in ("a", SHORT_MODE), ("b", "s2-short-16apsk-2_3"):
            self.gigafec("encode", mode, "-", "-o", f"{name}.sigmf-data", stdin=self.payload)
        self.gigafec("decode", "a.sigmf-data", "a.sigmf-meta", "b.sigmf-meta", "-o", "out")
        starts = {name: data[: len(self.payload)] for name, data in self.outputs().items()}
        self.assertTrue(starts == {"a.bin": self.payload, "b.bin": self.payload})

    def test_no_output_replaces_a_later_input(self):
        self.write("out/a.cf32", self.symbols)
        bits = self.read(self.write("out/a.u8", self.encode("u8")))
        self.gigafec("decode", SHORT_MODE, "out", "-o", "out", "--payload", "u8", status=2)
        self.assert_same(self.read("out/a.u8"), bits)

    def test_no_output_replaces_a_later_dataset(self):
        self.write("a.cf32", self.symbols[:64800])
        self.write("a.bin", self.symbols)
        about = {"core:datatype": "cf32_le", "core:version": "1.2.5", "core:dataset": "a.bin"}
        self.write("b.sigmf-meta", json.dumps({"global": about}).encode())
        self.gigafec("decode", SHORT_MODE, ".", "-o", ".", "--threads", 1, status=2)
        self.assert_same(self.read("b.bin"), self.payload)

    def test_the_output_must_be_a_folder(self):
        self.write("a.cf32", self.symbols)
        for output in "-", self.write("file", b"keep"):
            done = self.gigafec("decode", SHORT_MODE, "a.cf32", "a.cf32", "-o", output, status=2)
            self.assertIn("folder", done.stderr)
        self.assertEqual(self.read("file"), b"keep")
        (self.folder / "empty").mkdir()
        self.assertIn(
            "no recordings",
            self.gigafec("decode", SHORT_MODE, "empty", "-o", "out", status=2).stderr,
        )

    def test_file_names_stay_text(self):
        self.write(os.fsdecode(b'in/\x1b[2J"\n\xff.cf32'), self.symbols)
        done = self.gigafec("decode", SHORT_MODE, "in", "-o", "out", "--report", "r.jsonl")
        self.assertNotIn("\x1b", done.stderr)
        self.assertEqual(self.report("r.jsonl")[0]["file"], r'in/\x1b[2J"\x0a\xff.cf32')


if __name__ == "__main__":
    unittest.main()
