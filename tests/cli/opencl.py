"""The command on the OpenCL back end. CTest runs this where that is built."""

import os
import unittest

from support import CommandTest, random_bytes


class OpenCl(CommandTest):
    def test_captures_give_their_packets(self):
        self.assert_captures_decode(["opencl"])

    def test_multilevel_frames_come_out_as_on_the_processor(self):
        """Just below the threshold some frames fail, and take the demappers with priors."""
        mode = "mlc-64qam,passes=2"
        facts = self.json("info", mode)
        self.write("in.bin", random_bytes(facts["payload_bits"] * 6 // 8))
        self.gigafec("encode", mode, "in.bin", "-o", "clean.cf32", "--backend", "opencl")
        for margin, status in (1, 0), (-0.3, 1):
            snr = facts["threshold_db"] + margin
            self.gigafec("channel", "clean.cf32", "-o", "noisy.cf32", "--snr", snr)
            for backend in "generic", "opencl":
                options = "--backend", backend, "--snr", snr, "--gain", 1, "--iterations", 12
                self.gigafec("decode", mode, "noisy.cf32", "-o", backend, *options, status=status)
            self.assert_same(self.read("opencl"), self.read("generic"))

    def test_devices_are_listed_and_chosen_by_number(self):
        facts = self.json("info")
        self.assertIn("opencl", facts["backends"])
        self.assertIn("opencl:0", facts["devices"])
        self.assertNotIn(facts["selected"], ("opencl", "cuda"))
        self.assertEqual(self.json("info", "--backend", "opencl:0")["selected"], "opencl")
        for name, cause in ("opencl:999", "platforms have"), ("opencl:x", "number"):
            self.assertIn(cause, self.gigafec("info", "--backend", name, status=2).stderr)

    def test_a_machine_without_a_platform_works_and_says_why(self):
        bare = {"env": {**os.environ, "OCL_ICD_VENDORS": str(self.folder)}}
        self.assertIn(b"no OpenCL platform", self.gigafec("info", **bare).stdout)
        words = "sim", "wifi-648-1_2", "--snr", 5, "--frames", 10
        self.assertEqual(self.json(*words, **bare)[0]["frame_errors"], 0)
        refused = self.gigafec(*words, "--backend", "opencl", status=2, **bare)
        self.assertIn("no OpenCL platform", refused.stderr)


if __name__ == "__main__":
    unittest.main()
