"""The promises to users of the last release, which is built here from the project's history.

usage: check_release.py BUILD_DIRECTORY [unittest arguments]

Programs that were compiled against the release must keep working, and its files must still open.
"""

import json
import os
import random
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

RELEASE = "d1255e0"
ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(sys.argv.pop(1)).resolve()
WORK = ROOT / "build-release"
OLD, OLD_SOURCE, NEW_WITH_TYPES = WORK / RELEASE, WORK / RELEASE / "source", WORK / "current"
MODES = [
    "s2-short-8psk-3_5",
    "s2-short-32apsk-3_4",
    "t2-short-64qam-3_4-rot",
    "cable-short-1024qam-2_3",
    "mimo-short-2_3",
    "wifi-648-1_2",
    "vht",
    "nr-bg2",
    "mlc-32qam",
    "rs-kp4-400g",
    "pon-50g",
    "turbo,k=1024,qam=16,rate=5_8",
    "turbo-adaptive,k=1024,snrs=0+3+7+11+15+19",
]


def run(*words, **settings):
    done = subprocess.run(list(map(str, words)), capture_output=True, check=False, **settings)
    if done.returncode:
        output = (done.stdout + done.stderr).decode(errors="replace")
        raise AssertionError(f"{' '.join(map(str, words))}: status {done.returncode}\n{output}")
    return done.stdout


def build(source, folder, *options):
    """abidiff needs the types, which only debugging information has. Speed does not matter."""
    quick = ["-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_C_FLAGS=-O1 -DGFI_SANITIZED"]
    cpu_only = ["-DGIGAFEC_CUDA=OFF", "-DGIGAFEC_OPENCL=OFF", "-DGIGAFEC_MPI=OFF"]
    run("cmake", "-S", source, "-B", folder, "-G", "Ninja", *quick, *cpu_only, *options)
    run("cmake", "--build", folder)


def setUpModule():
    if not OLD_SOURCE.exists():
        archive = run("git", "-C", ROOT, "archive", RELEASE)
        OLD_SOURCE.mkdir(parents=True)
        run("tar", "-x", "-C", OLD_SOURCE, input=archive)
    build(OLD_SOURCE, OLD)
    build(ROOT, NEW_WITH_TYPES, "-DGIGAFEC_CLI=OFF")


def layouts(folder):
    """Each member's offset in the public structs, and each public enumerator's value."""
    tree = ElementTree.fromstring(run("abidw", "--load-all-types", folder / "libgigafec.so"))
    found = {}
    for node in tree.iter():
        if "core/include/gigafec/" not in node.get("filepath", ""):
            continue
        for member in node.findall("data-member"):
            found[node.get("name"), member[0].get("name")] = member.get("layout-offset-in-bits")
        for enumerator in node.findall("enumerator"):
            found[enumerator.get("name")] = enumerator.get("value")
    return found


def keys_of(value, path=""):
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in keys_of(item, f"{path}/{name}")}
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    return {path}


class ReleaseTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def old(self, *words):
        return run(OLD / "gigafec", *words, cwd=self.folder)

    def new(self, *words):
        return run(BUILD / "gigafec", *words, cwd=self.folder)

    def assert_kept(self, extract, *words):
        before = extract(self.old(*words))
        self.assertTrue(before)
        self.assertEqual(before - extract(self.new(*words)), set(), words)


class Library(ReleaseTest):
    def test_abidiff_finds_only_additions(self):
        run(
            "abidiff",
            "--no-added-syms",
            "--fail-no-debug-info",
            "--drop-private-types",
            *("--suppressions", Path(__file__).with_name("growth.abignore")),
            *("--headers-dir1", OLD_SOURCE / "core/include"),
            *("--headers-dir2", ROOT / "core/include"),
            OLD / "libgigafec.so",
            NEW_WITH_TYPES / "libgigafec.so",
        )

    def test_layouts(self):
        before, now = layouts(OLD), layouts(NEW_WITH_TYPES)
        self.assertIn(("gfec_frame", "level_corrected"), before)
        self.assertIn("GFEC_AGAIN", before)
        self.assertEqual({name: now.get(name) for name in before}, before)

    def test_compiled_examples_run_on_the_new_library(self):
        environment = os.environ | {"LD_LIBRARY_PATH": str(BUILD)}
        examples = sorted((OLD_SOURCE / "examples").glob("*.c"))
        self.assertTrue(examples)
        for source in examples:
            program = self.folder / source.stem
            flags = (f"-I{OLD_SOURCE}/core/include", f"-L{OLD}", "-lgigafec", "-lm")
            run("cc", source, *flags, "-o", program)
            self.assertIn(str(BUILD / "libgigafec"), run("ldd", program, env=environment).decode())
            run(program, env=environment)


class Command(ReleaseTest):
    def test_modes_and_flags_remain(self):
        self.assert_kept(lambda text: set(re.findall(rb"(?m)^[a-z]\S+", text)), "list")
        for command in "list", "info", "encode", "decode", "channel", "sim", "bench":
            self.assert_kept(lambda text: set(re.findall(rb"--[a-z-]+", text)), command, "--help")

    def test_json_keys_remain(self):
        calls = [("info", mode) for mode in [*MODES, "s2-pl"]]
        calls += [("info",), ("bench", MODES[0], "--seconds", 0.01)]
        calls += [("sim", MODES[0], "--snr", 9, "--frames", 2)]
        for words in calls:
            self.assert_kept(lambda text: keys_of(json.loads(text)), *words, "--json")


class Files(ReleaseTest):
    def check(self, mode, name, payload, *named):
        (self.folder / "in.bin").write_bytes(payload)
        self.old("encode", mode, "in.bin", "-o", name)
        self.assertEqual(self.new("decode", *named, name, "-o", "-"), payload, (mode, name))
        report = ("decode", *named, name, "-o", "/dev/null", "--report", "-")
        self.assert_kept(lambda text: keys_of(json.loads(text.splitlines()[0])), *report)

    def payload_of(self, mode):
        bits = json.loads(self.old("info", mode, "--json"))["payload_bits"]
        return random.Random(1).randbytes(bits // 8 if bits % 8 == 0 else bits)

    def test_sigmf_recordings_name_their_own_mode(self):
        for mode in MODES:
            for name in "pair.sigmf-meta", "archive.sigmf":
                self.check(mode, name, self.payload_of(mode))

    def test_raw_formats(self):
        for extension in "cf32", "ci16", "ci8", "cu8", "wav", "llr8", "llr32", "bits", "u8":
            self.check(MODES[0], f"raw.{extension}", self.payload_of(MODES[0]), MODES[0])

    def test_a_framed_recording(self):
        packets = b"".join(b"G" + random.Random(i).randbytes(187) for i in range(200))
        (self.folder / "in.ts").write_bytes(packets)
        self.old("encode", "s2-pl,modcod=s2-short-qpsk-3_4,sps=2", "in.ts", "-o", "iq.sigmf-meta")
        self.new("decode", "iq.sigmf-meta", "-o", "out.ts")
        self.assertEqual((self.folder / "out.ts").read_bytes()[: len(packets)], packets)


if __name__ == "__main__":
    unittest.main()
