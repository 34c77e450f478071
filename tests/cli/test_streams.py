"""Pipes, memory, Ctrl-C, full disks, terminals, and the safety of inputs."""

import os
import pty
import re
import resource
import select
import signal
import subprocess
import time
import unittest
from pathlib import Path

from support import (
    GIGAFEC,
    SHORT_MODE,
    SHORT_PAYLOAD_BYTES,
    SHORT_SYMBOLS,
    RecordingTest,
    random_bytes,
)

FRAME_BYTES = 8 * SHORT_SYMBOLS


class Pipes(RecordingTest):
    def start(self, *words):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        words = [GIGAFEC, *words, "-o", "-", "--format", "cf32"]
        process = subprocess.Popen(words, cwd=self.folder, bufsize=0, **pipes)
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def receive(self, process, count):
        data = bytearray()
        while len(data) < count:
            self.assertTrue(select.select([process.stdout], [], [], 120)[0], "no output came")
            more = process.stdout.read(count - len(data))
            self.assertTrue(more, "the output ended")
            data += more
        return data

    def test_each_frame_comes_out_before_the_next_goes_in(self):
        encoder, decoder = (self.start(verb, SHORT_MODE, "-") for verb in ("encode", "decode"))
        for seed in range(3):
            payload = random_bytes(SHORT_PAYLOAD_BYTES, seed)
            encoder.stdin.write(payload)
            decoder.stdin.write(self.receive(encoder, FRAME_BYTES))
            self.assert_same(self.receive(decoder, SHORT_PAYLOAD_BYTES), payload)

    def test_ctrl_c_leaves_whole_frames_and_says_so(self):
        for number in signal.SIGINT, signal.SIGTERM:
            decoder = self.start("decode", SHORT_MODE, "-")
            decoder.stdin.write(self.symbols + self.symbols[:1000])
            self.assert_same(self.receive(decoder, len(self.payload)), self.payload)
            decoder.send_signal(number)
            self.assertEqual((decoder.wait(120), decoder.stdout.read()), (1, b""))
            self.assertRegex(decoder.stderr.read(), b"(?s)interrupted.*3 frames, 0 failed")

    def test_a_closed_pipe_ends_the_run(self):
        for verb, data in ("decode", self.symbols[:FRAME_BYTES]), ("encode", self.payload):
            process = self.start(verb, SHORT_MODE, "-")
            process.stdout.close()
            process.stdin.write(data)
            self.assertEqual(process.wait(120), 3)
            process.stdout = None

    def wait_until_blocked(self, process):
        """Returns when every thread sleeps, because nobody reads the output."""
        self.assertTrue(select.select([process.stdout], [], [], 120)[0], "no output came")
        asleep = 0
        while asleep < 5:
            self.assertIsNone(process.poll())
            threads = Path(f"/proc/{process.pid}/task").glob("*/status")
            asleep = asleep + 1 if all("State:\tS" in t.read_text() for t in threads) else 0
            time.sleep(0.01)

    def test_memory_does_not_grow_with_the_file(self):
        """Memory is compared while the queue is full, so the order of the threads does not matter.
        The unread output is always more than a pipe holds, which keeps the command running."""

        def kib(file, key):
            text = Path(f"/proc/{decoder.pid}/{file}").read_text()
            return int(re.search(rf"^{key}:\s*(\d+)", text, re.MULTILINE)[1])

        with open(self.folder / "x.cf32", "wb") as file:
            file.writelines([self.symbols] * 900)
        decoder = self.start("decode", SHORT_MODE, "x.cf32", "--threads", "2")
        resident = []
        for _ in range(15):
            self.receive(decoder, 50 * len(self.payload))
            self.wait_until_blocked(decoder)
            resident.append(kib("smaps_rollup", "Rss"))
        self.assertLess(max(resident), max(resident[:4]) + 4096, resident)
        self.assertLess(kib("status", "VmHWM"), 65536)

    def test_a_file_that_shrinks_while_it_is_read(self):
        self.write("x.cf32", self.symbols * 200)
        decoder = self.start("decode", SHORT_MODE, "x.cf32", "--threads", "2")
        first = self.receive(decoder, 1)
        os.truncate(self.folder / "x.cf32", 0)
        output = first + decoder.stdout.read()
        self.assertEqual(decoder.wait(120), 2)
        self.assertIn(b"cut short", decoder.stderr.read())
        self.assert_same(output, (self.payload * 200)[: len(output)])

    def test_frames_keep_their_order_on_many_threads(self):
        payload = random_bytes(3000 * 81)
        llrs = self.encode("llr8", mode="wifi-1296-1_2", payload=payload)
        for threads in 1, 7:
            done = self.decode(
                "-", "--format", "llr8", "--threads", threads, mode="wifi-1296-1_2", stdin=llrs
            )
            self.assert_same(done.stdout, payload)


class Outputs(RecordingTest):
    def with_room_for(self, size, *words):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        return self.gigafec(*words, status=3, preexec_fn=limit)

    def test_a_full_disk_leaves_whole_frames(self):
        self.write("x.cf32", self.symbols)
        self.with_room_for(2000, "decode", SHORT_MODE, "x.cf32", "-o", "out.bin")
        self.assert_same(self.read("out.bin"), self.payload[: 2 * SHORT_PAYLOAD_BYTES])
        for name in "y.cf32", "y.wav", "y.sigmf", "y.sigmf-data":
            with self.subTest(name):
                room = 50000 if name == "y.wav" else 100000
                self.with_room_for(room, "encode", SHORT_MODE, "out.bin", "-o", name)
                done = self.decode(name)
                self.assert_same(done.stdout, self.payload[:SHORT_PAYLOAD_BYTES])
                self.assertNotIn("warning", done.stderr)

    def test_outputs_that_cannot_be_written(self):
        self.write("x.cf32", self.symbols)
        for words in ("-o", "/dev/full"), ("-o", "no/such"), ("-o", "x", "--report", "/dev/full"):
            done = self.gigafec("decode", SHORT_MODE, "x.cf32", *words, status=3)
            self.assertIn("cannot write", done.stderr)

    def test_an_input_is_never_overwritten(self):
        self.gigafec("encode", SHORT_MODE, "-", "-o", "x.sigmf-data", stdin=self.payload)
        self.write("snr.f32", b"\0\0\x80\x40")
        os.link(self.folder / "x.sigmf-data", self.folder / "hard")
        os.symlink("x.sigmf-meta", self.folder / "soft")
        before = {path.name: path.read_bytes() for path in self.folder.iterdir()}
        for name in before:
            for words in ("-o", name), ("-o", "-", "--report", name):
                done = self.gigafec(
                    "decode", "x.sigmf-data", "--symbol-snr", "snr.f32", *words, status=2
                )
                self.assertIn("refusing to overwrite", done.stderr)
        self.gigafec("encode", SHORT_MODE, "x.sigmf-meta", "-o", "x.sigmf-data", status=2)
        with open(self.folder / "hard", "ab") as appended:
            self.gigafec("decode", "x.sigmf-data", "-o", "-", stdout=appended, status=2)
        self.assertTrue(before == {path.name: path.read_bytes() for path in self.folder.iterdir()})

    def test_a_mistake_leaves_the_old_output_alone(self):
        self.write("x.cf32", self.symbols)
        self.write("out.cf32", b"keep")
        for words in (
            ("decode", "s2-short-qpsk-1_9", "x.cf32"),
            ("decode", SHORT_MODE, "absent.cf32"),
            ("decode", SHORT_MODE, "x.cf32", "--report", "out.cf32"),
            ("decode", SHORT_MODE, "x.cf32", "--backend", "abacus"),
            ("encode", SHORT_MODE, "absent.bin"),
        ):
            self.gigafec(*words, "-o", "out.cf32", status=2)
            self.assertEqual(self.read("out.cf32"), b"keep")

    def test_no_binary_goes_to_a_terminal(self):
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        self.write("x.cf32", self.symbols)
        for verb in "encode", "decode":
            words = (verb, SHORT_MODE, "x.cf32", "-o", "-", "--format", "cf32")
            self.assertIn("terminal", self.gigafec(*words, stdout=terminal, status=2).stderr)
        self.gigafec("decode", SHORT_MODE, "x.cf32", "-o", "x", "--report", "-", stdout=terminal)
        self.assertTrue(os.read(screen, 100).startswith(b'{"frame":0,"ok":true'))


if __name__ == "__main__":
    unittest.main()
