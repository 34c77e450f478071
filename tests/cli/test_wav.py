"""WAV and RF64, whole and as interrupted recorders leave them."""

import io
import struct
import subprocess
import unittest
import wave

from support import GIGAFEC, SHORT_MODE, RecordingTest, floats


def chunk(name, body, length=None):
    padding = bytes(len(body) % 2)
    return name + struct.pack("<I", len(body) if length is None else length) + body + padding


def wav(data, bits=16, code=1, channels=2, length=None, before=b"", after=b"", extensible=False):
    frame = channels * bits // 8
    layout = struct.pack(
        "<HHIIHH", 0xFFFE if extensible else code, channels, 48000, 48000 * frame, frame, bits
    )
    if extensible:
        layout += struct.pack("<HHIH", 22, bits, 3, code) + bytes.fromhex(
            "000000001000800000aa00389b71"
        )
    body = b"WAVE" + chunk(b"fmt ", layout) + before + chunk(b"data", data, length) + after
    return chunk(b"RIFF", body, length)


def rf64(data, length, after=b""):
    sizes = chunk(b"ds64", struct.pack("<QQQI", length + 72 + len(after), length, length // 4, 0))
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + wav(data, length=2**32 - 1, after=after)[12:]


class Wav(RecordingTest):
    def setUp(self):
        super().setUp()
        self.samples = self.encode("ci16")

    def assert_decodes_as_file_and_pipe(self, data):
        self.assert_decodes("-", "--format", "wav", stdin=data)
        return self.assert_decodes(self.write("x.wav", data)).stderr

    def test_every_sample_type(self):
        values = floats(self.symbols)

        def integers(width):
            return b"".join(
                int(v * 256**width / 4).to_bytes(width, "little", signed=True) for v in values
            )

        for bits, code, data in (
            (8, 1, self.encode("cu8")),
            (16, 1, self.samples),
            (24, 1, integers(3)),
            (32, 1, integers(4)),
            (32, 3, self.symbols),
            (64, 3, struct.pack(f"<{len(values)}d", *values)),
        ):
            for extensible in False, True:
                with self.subTest(bits=bits, code=code, extensible=extensible):
                    self.assert_decodes_as_file_and_pipe(
                        wav(data, bits, code, extensible=extensible)
                    )

    def test_other_chunks_are_not_samples(self):
        extra = chunk(b"auxi", b"x" * 163)
        for data in (
            wav(self.samples, before=extra, after=extra),
            rf64(self.samples, len(self.samples), extra),
        ):
            self.assertNotIn("warning", self.assert_decodes_as_file_and_pipe(data))

    def test_a_wrong_length_field_is_read_past(self):
        for length in 0, 0x2D2D2D2D, 2**32 - 1, len(self.samples) + 4000:
            with self.subTest(length=length):
                messages = self.assert_decodes_as_file_and_pipe(wav(self.samples, length=length))
                self.assertIn("wrong length field", messages)
        for data in wav(self.samples, length=4000), rf64(self.samples, 0):
            self.assertIn(
                "wrong length field", self.assert_decodes(self.write("x.wav", data)).stderr
            )

    def test_a_file_over_4_gib_whose_length_wrapped(self):
        """The field covers one frame, and the rest is a hole. Frames after that one come out."""
        with open(self.folder / "x.wav", "wb") as file:
            file.write(wav(self.samples, length=len(self.samples) // 3))
            file.truncate(44 + 2**32 + len(self.samples) // 3)
        words = [GIGAFEC, "decode", SHORT_MODE, "x.wav", "-o", "-", "--iterations", "1"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(words, cwd=self.folder, **pipes) as process:
            self.assert_same(process.stdout.read(len(self.payload)), self.payload)
            process.stdout.close()
            self.assertIn(b"reading to the end", process.stderr.read())

    def test_what_we_write(self):
        self.gigafec(
            "encode", SHORT_MODE, "-", "-o", "x.wav", "--sample-rate", 2.4e6, stdin=self.payload
        )
        with wave.open(io.BytesIO(self.read("x.wav"))) as file:
            self.assertEqual(file.getparams()[:4], (2, 2, 2400000, len(self.samples) // 4))
            self.assert_same(file.readframes(10**6), self.samples)
        self.assert_decodes_as_file_and_pipe(self.encode("wav"))

    def test_refusals(self):
        for cause, data in {
            "not a WAV file": self.samples,
            "has 1 channel": wav(self.samples, channels=1),
            "compressed": wav(self.samples, bits=8, code=7),
            "broken WAV header": wav(self.samples)[:30],
        }.items():
            self.assert_refused(self.write("x.wav", data), cause)


if __name__ == "__main__":
    unittest.main()
