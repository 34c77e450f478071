"""SigMF: datatypes, layouts, archives, text encodings, and what real writers produce."""

import array
import hashlib
import io
import json
import tarfile
import unittest

from support import SHORT_MODE, RecordingTest, floats, shared_path

CODES = {
    "f64": "d",
    "f32": "f",
    "i32": "i",
    "u32": "I",
    "i16": "h",
    "u16": "H",
    "i8": "b",
    "u8": "B",
}


def metadata(captures=({"sample_start": 0},), **members):
    """Keys without a namespace get core's; a double underscore stands for the colon."""

    def named(items):
        return {k.replace("__", ":") if "__" in k else f"core:{k}": v for k, v in items.items()}

    members = {"datatype": "cf32_le", "version": "1.2.5", **members}
    root = {"global": named(members), "captures": list(map(named, captures)), "annotations": []}
    return json.dumps(root, indent=1, ensure_ascii=False)


def components(values, component, order):
    bits = int(component[1:])
    if component[0] != "f":
        middle = (component[0] == "u") << bits - 1
        values = [round(value * 2 ** (bits - 1)) + middle for value in values]
    data = array.array(CODES[component], values)
    if order == "_be":
        data.byteswap()
    return data.tobytes()


def archive(members, tar_format=tarfile.PAX_FORMAT):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w", format=tar_format) as tar:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return stream.getvalue()


class SigmfTest(RecordingTest):
    def pair(self, data=None, **members):
        self.write("x.sigmf-data", self.symbols if data is None else data)
        return self.write("x.sigmf-meta", metadata(**members).encode())

    def samples(self, name, *words):
        """What the command reads from a recording, through a channel without noise to speak of."""
        done = self.gigafec("channel", name, "-o", "read.cf32", "--snr", 200, *words)
        return floats(self.read("read.cf32")), done.stderr


class Layout(SigmfTest):
    def test_all_28_datatypes(self):
        values = [0.5, -0.25, -1, 0.75, 0.125, -0.625]
        names = [(c, o) for c in CODES for o in (("",) if c[1:] == "8" else ("_le", "_be"))]
        self.assertEqual(len(names), 14)
        for component, order in names:
            for kind, expected in ("c", values), ("r", [x for v in values for x in (v, 0)]):
                with self.subTest(kind + component + order):
                    self.pair(
                        components(values, component, order), datatype=kind + component + order
                    )
                    read = self.samples("x.sigmf-meta")[0]
                    error = max(abs(a - b) for a, b in zip(read, expected, strict=True))
                    self.assertLess(error, 0.004 if component == "u8" else 2e-5)

    def test_either_file_or_neither_is_named(self):
        self.assert_decodes(self.pair())
        self.assert_decodes("x.sigmf-data")
        self.assert_decodes("x", "--format", "sigmf")

    def test_one_of_several_channels(self):
        noise = bytes(8)
        data = b"".join(
            noise + self.symbols[i : i + 8] + noise for i in range(0, len(self.symbols), 8)
        )
        self.assert_decodes(self.pair(data, num_channels=3), "--channel", 1)
        self.decode("x.sigmf-meta", status=1)
        self.assert_refused("x.sigmf-meta", "no channel 3", "--channel", 3)

    def test_header_and_trailing_bytes(self):
        data = b"abc" + self.symbols[:4000] + b"defgh" + self.symbols[4000:] + b"ijklmno"
        for offset in 0, 2**62 + 1:
            captures = [
                {"sample_start": offset, "header_bytes": 3},
                {"sample_start": offset + 100},
                {"sample_start": offset + 500, "header_bytes": 5},
                {"sample_start": 2**63 - 1, "header_bytes": 9},
            ]
            digest = hashlib.sha512(data).hexdigest()
            members = {"dataset": "x.dat", "trailing_bytes": 7, "offset": offset, "sha512": digest}
            self.write("sub/x.dat", data)
            self.write("sub/x.sigmf-meta", metadata(captures, **members).encode())
            self.assertNotIn("warning", self.assert_decodes("sub/x.sigmf-meta").stderr)

    def test_a_dataset_large_enough_to_be_read_in_place(self):
        self.payload, symbols = self.payload * 30, self.symbols * 30
        data = b"abc" + symbols[:3000000] + b"de" + symbols[3000000:]
        captures = [{"header_bytes": 3}, {"sample_start": 375000, "header_bytes": 2}]
        self.pair(data, captures=captures, sha512=hashlib.sha512(data).hexdigest())
        self.assertNotIn("warning", self.assert_decodes("x.sigmf-meta").stderr)

    def test_where_the_first_capture_begins(self):
        self.assert_decodes(self.pair(captures=[]))
        self.assert_decodes(self.pair(offset=1000))
        self.assert_decodes(self.pair(bytes(80) + self.symbols, captures=[{"sample_start": 10}]))

    def test_lost_samples_and_changed_data_are_reported(self):
        captures = [{"sample_start": 0, "global_index": 5}, {"sample_start": 9, "global_index": 99}]
        self.assertIn("lost samples", self.assert_decodes(self.pair(captures=captures)).stderr)
        self.assertIn("sha512", self.assert_decodes(self.pair(sha512="0" * 128)).stderr)

    def test_checksums_around_the_block_size(self):
        for size in 2, 110, 112, 126, 128, 130, 240:
            data = bytes(range(size))
            self.pair(data, datatype="cu8", sha512=hashlib.sha512(data).hexdigest().upper())
            self.assertNotIn("sha512", self.samples("x.sigmf-meta")[1])


class Metadata(SigmfTest):
    def test_text_as_editors_save_it(self):
        self.pair()
        text = "\n" + metadata(description="Zürich — 📡").replace("\n ", "\r\n\r\n\t")
        for encoding in "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be":
            with self.subTest(encoding):
                self.assert_decodes(self.write("x.sigmf-meta", text.encode(encoding)))
        self.write("x.sigmf-meta", metadata(description="Zürich").encode("latin-1"))
        self.assert_refused("x.sigmf-meta", "line 5: neither UTF-8 nor UTF-16")

    def test_refusals_name_the_cause(self):
        mandatory = [{"name": "foo", "version": "1.0.0", "optional": False}]
        for cause, members in {
            "'cf16_le'": {"datatype": "cf16_le"},
            "core:datatype": {"datatype": None},
            "core:version": {"version": None},
            "core:num_channels": {"num_channels": 0},
            "core:sample_rate": {"sample_rate": "fast"},
            "core:trailing_bytes": {"trailing_bytes": 10**9},
            "core:header_bytes": {"captures": [{"header_bytes": -1}]},
            "order": {"captures": [{"sample_start": 9}, {"sample_start": 8}]},
            "without a folder": {"dataset": "../x.sigmf-data"},
            "y.dat is missing": {"dataset": "y.dat"},
            "metadata_only": {"metadata_only": True},
            "'foo'": {"extensions": mandatory},
            "\\x1b[2J": {"datatype": "\x1b[2J"},
        }.items():
            with self.subTest(cause):
                self.assert_refused(self.pair(**members), cause)
        for cause, text in {
            "not valid JSON": b"{",
            "'global'": b"[]",
            "depth": b"[" * 10**5,
        }.items():
            self.assert_refused(self.write("x.sigmf-meta", text), cause)

    def test_the_size_limit(self):
        with open(self.folder / "x.sigmf-meta", "wb") as file:
            file.truncate(2**25 + 1)
        self.assert_refused("x.sigmf-meta", "32 MiB")

    def test_the_mode_is_recorded(self):
        self.write("in.bin", self.payload)
        for name in "x.sigmf-data", "y.sigmf":
            self.gigafec("encode", SHORT_MODE, "in.bin", "-o", name, "--sample-rate", 2e6)
            self.assert_same(self.gigafec("decode", name, "-o", "-").stdout, self.payload)
        written = json.loads(self.read("x.sigmf-meta"))
        self.assertEqual(written["global"]["core:sample_rate"], 2e6)
        with tarfile.open(self.folder / "y.sigmf") as tar:
            self.assertEqual(json.load(tar.extractfile("y/y.sigmf-meta")), written)
            self.assert_same(tar.extractfile("y/y.sigmf-data").read(), self.symbols)
        done = self.gigafec("decode", self.pair(), "-o", "-", status=2)
        self.assertIn("does not record its mode", done.stderr)


class Archives(SigmfTest):
    def members(self, name, data=None):
        return {
            f"{name}.sigmf-data": data or self.symbols,
            f"{name}.sigmf-meta": metadata().encode(),
        }

    def test_every_tar_dialect_with_long_names_and_other_files(self):
        members = {"README": b"hello", "._x.sigmf-meta": b"\0", **self.members("é" * 60 + "/x")}
        for dialect in tarfile.PAX_FORMAT, tarfile.GNU_FORMAT, tarfile.USTAR_FORMAT:
            self.assert_decodes(self.write("x.sigmf", archive(members, dialect)))

    def test_several_recordings(self):
        self.write(
            "x.sigmf", archive(self.members("a/one", self.symbols[:64800]) | self.members("two"))
        )
        self.assert_refused("x.sigmf", "a/one, two")
        self.assert_decodes("x.sigmf/two")
        self.gigafec("decode", SHORT_MODE, "x.sigmf", "-o", "out/")
        self.assert_same(self.read("out/one.bin"), self.payload[:879])
        self.assert_same(self.read("out/two.bin"), self.payload)

    def test_broken_archives(self):
        for cause, data in {
            "cut short": archive(self.members("x"))[:5000],
            "not a tar archive": self.symbols,
            "no .sigmf-meta": archive({"README": b""}),
            "x.sigmf-data is missing": archive({"x.sigmf-meta": metadata().encode()}),
            "10000 entries": tarfile.TarInfo("x").tobuf() * 10001,
        }.items():
            self.assert_refused(self.write("x.sigmf", data), cause)


class RealWriters(SigmfTest):
    def test_recordings_with_checksums(self):
        beacon = shared_path("vectors/real/nbiot-turbo/V16-beacon-NB-IoT-uplink.sigmf-data")
        values, messages = self.samples(beacon)
        self.assertEqual(len(values), 2 * 512000)
        self.assertEqual((round(min(values) * 32768), round(max(values) * 32768)), (-1147, 1194))
        self.assertNotIn("sha512", messages)
        logo = shared_path("vectors/real/sigmf/sigmf_logo.sigmf-meta")
        values, messages = self.samples(logo, "--channel", 1)
        right = array.array("h", logo.with_suffix(".sigmf-data").read_bytes())[1::2]
        self.assertEqual(len(right), 288000)
        self.assertTrue([round(32768 * value) for value in values[::2]] == list(right))
        self.assertNotIn("sha512", messages)

    def test_the_spectrum_sensor_is_refused(self):
        done = self.assert_refused(shared_path("vectors/real/sigmf/ntia-scos.sigmf-meta"), "rf16")
        self.assertIn("'ntia-algorithm', 'ntia-core', 'ntia-sensor'", done.stderr)

    def test_metadata_that_bends_the_rules(self):
        integers = components([value / 256 for value in floats(self.symbols)], "i32", "_le")
        for name, data in (
            ("772850KHz_3840KSPS_low_gain", integers),
            ("adsb_offair_2m", self.symbols),
        ):
            original = shared_path(f"vectors/real/copyleft/sigmf/{name}.sigmf-meta")
            self.assert_refused(original, "has no data file")
            self.write("x.sigmf-data", data)
            self.assert_decodes(self.write("x.sigmf-meta", original.read_bytes()))


if __name__ == "__main__":
    unittest.main()
