"""A mode of every family goes through encode, channel and decode, and through hard bits."""

import unittest

from support import RecordingTest, random_bytes

MODES = (
    "s2x-medium-bpsk-1_5",
    "s2x-normal-128apsk-3_4",
    "t2-short-64qam-2_3-rot",
    "cable-short-1024qam-3_4,demux=a",
    "mimo-short-2_3,qam=64+16",
    "mlc-64qam,ldpc=2_3,passes=2",
    "wifi-1944-5_6",
    "vht,bw=160,mcs=5,nss=5,fec=bcc,length=1500",
    "nr-bg1,z=36,rows=46",
    "nr,a=25104,r1024=658,g=40000,qm=4",
    "turbo-lte,k=112",
    "turbo,k=1021,qam=16,rate=5_8",
    "turbo-adaptive,k=1024,snrs=0+3+7+11+15+19",
    "rs-kp4",
    "pon-50g",
)


class Families(RecordingTest):
    def test_round_trips(self):
        for mode in MODES:
            with self.subTest(mode):
                info = self.json("info", mode)
                self.payload = bytes(byte & 1 for byte in random_bytes(3 * info["payload_bits"]))
                self.write("in.u8", self.payload)
                for name in "x.bits", "x.sigmf":
                    self.gigafec("encode", mode, "in.u8", "--payload", "u8", "-o", name)
                self.assert_decodes("x.bits", "--payload", "u8", mode=mode)
                snr = max(info["threshold_db"] + 4, 25 if "adaptive" in mode else 0)
                self.gigafec("channel", "x.sigmf", "-o", "y.sigmf", "--snr", snr)
                self.assert_decodes("y.sigmf", "--payload", "u8", "--report", "r.jsonl", mode=mode)
                self.assertEqual([line["ok"] for line in self.report("r.jsonl")], [True] * 3)


if __name__ == "__main__":
    unittest.main()
