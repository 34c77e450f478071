"""Two Open MPI ranks against one process. CTest runs this where the build has MPI support."""

import json
import subprocess
import unittest

from support import GIGAFEC, CommandTest, random_bytes

MODE = "wifi-648-1_2"


class MpiTest(CommandTest):
    def mpirun(self, *words, status=0):
        launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", "2", GIGAFEC]
        done = subprocess.run(
            launcher + [str(word) for word in words],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def files(self, folder):
        return {path.name: path.read_bytes() for path in (self.folder / folder).iterdir()}

    def test_a_sweep_gives_the_same_counts_and_plot(self):
        sweep = ("sim", MODE, "rs-kr4", "--snr", "0:0.5:2", "--errors", 25, "--frames", 1500)
        shared = self.mpirun(*sweep, "--json", "--plot", "two.svg")
        self.assertEqual(json.loads(shared.stdout), self.json(*sweep, "--plot", "one.svg"))
        self.assertEqual(self.read("two.svg"), self.read("one.svg"))

    def test_a_batch_gives_the_same_files_and_status(self):
        for index, esn0_db in enumerate((5, -3, 5, 5, 5)):
            self.write("sent", random_bytes(81 * (index + 1), index))
            self.gigafec("encode", MODE, "sent", "-o", "clean.cf32")
            self.gigafec("channel", "clean.cf32", "-o", f"{index}.cf32", "--snr", esn0_db)
        inputs = [f"{index}.cf32" for index in range(5)]
        self.gigafec("decode", MODE, *inputs, "-o", "one", status=1)
        shared = self.mpirun("decode", MODE, *inputs, "-o", "two", status=1)
        self.assertEqual(len(self.files("one")), 5)
        self.assertEqual(self.files("two"), self.files("one"))
        self.assertEqual(shared.stderr.count("4 of 5 files"), 1, shared.stderr)

    def test_a_failure_on_one_rank_ends_both(self):
        self.mpirun("sim", MODE, "--snr", 1, "--plot", "absent/fer.svg", status=3)


if __name__ == "__main__":
    unittest.main()
