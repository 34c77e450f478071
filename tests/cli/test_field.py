"""Recordings as people make them: ../shared/vectors/dvb/field/cases.tsv."""

import csv
import subprocess
import unittest
from pathlib import Path

from support import GIGAFEC, CommandTest, shared_path

DAMAGED_CASES = ("gse-damaged-a.cu8",)


class Field(CommandTest):
    def test_each_case_gives_its_expected_output(self):
        folder = shared_path("vectors/dvb/field")
        rows = list(csv.DictReader((folder / "cases.tsv").read_text().splitlines(), delimiter="\t"))
        self.assertGreaterEqual(len(rows), 23)
        for row in rows:
            with self.subTest(file=row["file"]):
                words = row["command"].split()[1:]
                words = [folder / word if word == row["file"] else word for word in words]
                self.gigafec(*words, status=1 if row["file"] in DAMAGED_CASES else 0)
                self.assert_same(self.read(words[-1]), (folder / row["expected"]).read_bytes())

    def test_the_example_turns_samples_into_packets(self):
        example = Path(GIGAFEC).parent / "examples" / "recording_to_ts"
        path = shared_path("vectors/dvb/captures/s2-rtlsdr.cu8")
        done = subprocess.run([example], input=path.read_bytes(), capture_output=True, check=True)
        self.assert_same(done.stdout, path.with_suffix(".ts").read_bytes())
        done = subprocess.run([example], input=bytes(10000), capture_output=True, check=False)
        self.assertEqual((done.returncode, done.stdout), (1, b""))


if __name__ == "__main__":
    unittest.main()
