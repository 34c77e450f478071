"""What the end-to-end tests share: running the command in a scratch folder."""

import array
import csv
import json
import os
import random
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
GIGAFEC = str(Path(os.environ.get("GIGAFEC", ROOT / "build" / "gigafec")).resolve())
DATA = Path(os.environ.get("GIGAFEC_TEST_DATA", ROOT / "tests" / "data")).resolve()
SHARED = Path(os.environ.get("GIGAFEC_TEST_SHARED", ROOT.parent / "shared")).resolve()


def shared_path(relative):
    """A file under ../shared. Skips the test when that folder is absent."""
    if not SHARED.is_dir():
        raise unittest.SkipTest("../shared is absent")
    return SHARED / relative


def random_bytes(count, seed=1):
    return random.Random(seed).randbytes(count)


def transport_stream(packets, seed=1):
    body = random_bytes(187 * packets, seed)
    return b"".join(b"\x47" + body[187 * i : 187 * (i + 1)] for i in range(packets))


def floats(data):
    return array.array("f", data)


def add_noise(symbols, esn0_db, seed=1):
    """cf32 bytes of mean energy 1, with white Gaussian noise."""
    gauss = random.Random(seed).gauss
    deviation = (0.5 * 10 ** (-esn0_db / 10)) ** 0.5
    return floats(value + gauss(0, deviation) for value in floats(symbols)).tobytes()


class CommandTest(unittest.TestCase):
    """Each test gets an empty folder, `self.folder`, in which the command runs."""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="gigafec-")
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def gigafec(self, *words, status=0, stdin=b"", **settings):
        """Runs the command and checks its exit status, unless that is None.

        The result has `stdout` as bytes and `stderr` as text.
        """
        settings.setdefault("stdout", subprocess.PIPE)
        done = subprocess.run(
            [GIGAFEC, *map(str, words)],
            cwd=self.folder,
            input=stdin,
            stderr=subprocess.PIPE,
            timeout=300,
            check=False,
            **settings,
        )
        done.stderr = done.stderr.decode()
        if status is not None:
            self.assertEqual(done.returncode, status, f"{words}: {done.stderr}")
        return done

    def json(self, *words, **settings):
        return json.loads(self.gigafec(*words, "--json", **settings).stdout)

    def cpu_backends(self):
        return [name for name in self.json("info")["backends"] if name not in ("opencl", "cuda")]

    def assert_captures_decode(self, backends):
        """Each aligned DVB capture gives exactly its packets."""
        folder = shared_path("vectors/dvb/captures")
        with open(folder / "captures.tsv") as table:
            rows = [row for row in csv.DictReader(table, delimiter="\t") if row["layer"] == "xfec"]
        self.assertEqual(len(rows), 8)
        for backend in backends:
            for row in rows:
                with self.subTest(backend=backend, file=row["file"]):
                    capture = folder / row["file"]
                    self.gigafec("decode", row["mode"], capture, "-o", "x.ts", "--backend", backend)
                    self.assert_same(self.read("x.ts"), (folder / row["expected"]).read_bytes())

    def write(self, name, data):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        return name

    def read(self, name):
        return (self.folder / name).read_bytes()

    def report(self, name):
        return [json.loads(line) for line in self.read(name).splitlines()]

    def assert_same(self, actual, expected):
        """Compares long byte strings, and says briefly where they differ."""
        if actual != expected:
            pairs = enumerate(zip(actual, expected, strict=False))
            first = next((i for i, (a, b) in pairs if a != b), min(len(actual), len(expected)))
            self.fail(f"{len(actual)} bytes for {len(expected)}; first difference at {first}")


SHORT_MODE = "s2-short-qpsk-1_2"
SHORT_PAYLOAD_BYTES, SHORT_CODED_BITS, SHORT_SYMBOLS = 879, 16200, 8100


class RecordingTest(CommandTest):
    """Each test also gets three frames of SHORT_MODE: `self.payload` and cf32 `self.symbols`."""

    def setUp(self):
        super().setUp()
        self.payload = random_bytes(3 * SHORT_PAYLOAD_BYTES)
        self.symbols = self.encode("cf32")

    def encode(self, channel_format, *words, mode=SHORT_MODE, payload=None):
        words = ("encode", mode, "-", "-o", "-", "--format", channel_format, *words)
        return self.gigafec(*words, stdin=self.payload if payload is None else payload).stdout

    def decode(self, name, *words, mode=SHORT_MODE, **settings):
        return self.gigafec("decode", mode, name, "-o", "-", *words, **settings)

    def assert_decodes(self, name, *words, **settings):
        done = self.decode(name, *words, **settings)
        self.assert_same(done.stdout, self.payload)
        return done

    def assert_refused(self, name, cause, *words, **settings):
        done = self.decode(name, *words, status=2, **settings)
        self.assertIn(cause, done.stderr)
        self.assertEqual(done.stdout, b"")
        return done
