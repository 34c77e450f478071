"""The bash completion, which reads the command's help."""

import subprocess
import unittest

from support import GIGAFEC, ROOT

SCRIPT = """
source "$0"
COMP_WORDS=("$@")
COMP_CWORD=$(($# - 1))
_gigafec "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
echo "${COMPREPLY[@]}"
"""


def complete(line):
    words = ["bash", "-c", SCRIPT, ROOT / "packaging" / "completion.bash", GIGAFEC]
    return subprocess.check_output(words + line.split(" "), text=True).split()


class CompletionTest(unittest.TestCase):
    def test_subcommands_options_and_their_values(self):
        self.assertEqual(complete("de"), ["decode"])
        self.assertEqual(complete("sim --json --pl"), ["--plot"])
        self.assertEqual(complete("bench --stage "), ["code", "chain"])
        self.assertEqual(complete("bench --backend g"), ["generic"])

    def test_modes(self):
        self.assertEqual(complete("decode wifi-648-1"), ["wifi-648-1_2"])
        self.assertEqual(complete("sim rs-kp4 wifi-648-1"), ["wifi-648-1_2"])

    def test_file_names_are_left_to_the_shell(self):
        for line in ("decode rs-kp4 ", "channel ", "sim rs-kp4 --plot "):
            self.assertEqual(complete(line), [])


if __name__ == "__main__":
    unittest.main()
