"""Soft output from the command."""

import array
import unittest

from support import SHORT_CODED_BITS, SHORT_MODE, RecordingTest, add_noise, floats


class SoftOutput(RecordingTest):
    def setUp(self):
        super().setUp()
        self.write("x.cf32", add_noise(self.symbols, 2))

    def llrs(self, name):
        return array.array("b", self.read(name))

    def test_its_signs_are_the_codeword_and_it_decodes_again(self):
        self.assert_decodes("x.cf32", "--soft-output", "soft.llr8")
        signs = bytes(llr < 0 for llr in self.llrs("soft.llr8"))
        self.assertEqual(len(signs), 3 * SHORT_CODED_BITS)
        self.assert_same(signs, self.encode("u8"))
        self.assert_decodes("soft.llr8", "--iterations", 1)

    def test_floats_and_the_opposite_sign(self):
        self.write("x.llr8", self.encode("llr8"))
        self.write("inverted.llr8", self.encode("llr8", "--llr-invert"))
        self.assert_decodes("x.llr8", "--soft-output", "soft.llr8")
        self.assert_decodes("inverted.llr8", "--llr-invert", "--soft-output", "soft.llr32")
        expected = floats(-llr / 4 for llr in self.llrs("soft.llr8"))
        self.assertTrue(floats(self.read("soft.llr32")) == expected)

    def test_extrinsic_output_leaves_out_the_input(self):
        outputs = {}
        for own in 8, -8:
            self.write("x.llr8", array.array("b", [own] + [8] * (SHORT_CODED_BITS - 1)).tobytes())
            for words in (), ("--extrinsic",):
                once = "--iterations", 1, "--no-early-stop"
                self.decode("x.llr8", "--soft-output", "s.llr8", *once, *words, status=None)
                outputs[own, bool(words)] = self.llrs("s.llr8")[0]
        for own in 8, -8:
            self.assertEqual(outputs[own, False] - outputs[own, True], own)
        self.assert_refused("x.llr8", "needs --soft-output", "--extrinsic")

    def test_what_cannot_give_it_says_so(self):
        self.assert_refused("x.cf32", "soft", "--soft-output", "s.llr8", mode="rs-kp4")
        self.assert_refused("x.cf32", "no soft output", "--soft-output", "s.llr8", mode="s2-pl")
        self.assert_refused("x.cf32", ".llr8 or .llr32", "--soft-output", "s.cf32")
        self.assert_refused("x.cf32", "cannot both be -", "--soft-output", "-")
        words = "x.cf32", "x.cf32", "-o", "out", "--soft-output", "s.llr8"
        self.assertIn("one input", self.gigafec("decode", SHORT_MODE, *words, status=2).stderr)
        self.assertFalse((self.folder / "s.llr8").exists())


if __name__ == "__main__":
    unittest.main()
