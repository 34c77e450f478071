"""The reference implementation of SigMF accepts what gigafec writes, and the reverse.

It needs the `sigmf` package from PyPI, so CTest does not run it.
"""

import unittest
import warnings

import sigmf
from support import SHORT_MODE, RecordingTest


class ReferencePackage(RecordingTest):
    def test_it_accepts_what_we_write(self):
        self.write("in.bin", self.payload)
        for name in "pair.sigmf-meta", "archive.sigmf":
            self.gigafec("encode", SHORT_MODE, "in.bin", "-o", name, "--sample-rate", 1e6)
            self.gigafec("channel", name, "-o", f"noisy-{name}", "--snr", 5)
            with warnings.catch_warnings():
                warnings.simplefilter("error", UserWarning)
                clean, noisy = (sigmf.fromfile(self.folder / n) for n in (name, f"noisy-{name}"))
                clean.validate()
                noisy.validate()
            self.assert_same(clean.read_samples().tobytes(), self.symbols)
            self.assertEqual(noisy.get_global_field("gigafec:mode"), SHORT_MODE)

    def test_we_read_its_archive(self):
        data = self.folder / self.write("x.sigmf-data", self.symbols)
        recording = sigmf.SigMFFile(data_file=data, global_info={"core:datatype": "cf32_le"})
        recording.add_capture(0)
        recording.archive(str(self.folder / "theirs.sigmf"))
        self.assertNotIn("warning", self.assert_decodes("theirs.sigmf").stderr)


if __name__ == "__main__":
    unittest.main()
