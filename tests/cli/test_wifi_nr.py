"""Wi-Fi and 5G NR through the command."""

import unittest
import zlib

from support import DATA, CommandTest, floats, random_bytes

VHT = "vht,bw=160,mcs=5,nss=5,fec=bcc,length=1500"
NR = "nr,a=25104,r1024=658,g=120008,qm=4,layers=1,rv=2,nref=12552"


def known_payload(count):
    x, out = 0x9E3779B9, bytearray()
    for _ in range(count):
        x ^= x << 13 & 0xFFFFFFFF
        x ^= x >> 17
        x ^= x << 5 & 0xFFFFFFFF
        out.append(x >> 24)
    return bytes(out)


class WifiAndNr(CommandTest):
    def send(self, mode, frames, *channel):
        payload = random_bytes(frames * self.json("info", mode)["payload_bits"] // 8)
        self.gigafec("encode", mode, self.write("in", payload), "-o", "sent.cf32")
        self.gigafec("channel", "sent.cf32", "-o", "noisy.cf32", *channel)
        return payload

    def test_round_trips_at_an_unknown_snr(self):
        for mode, snr in [
            ("wifi-1296-2/3", 6),
            ("nr-bg2,z=52,rows=12", 4),
            (VHT, 21),
            ("VHT,BW=80+80,MCS=9,NSS=2,FEC=LDPC,LENGTH=333", 26),
            ("vht,length=40", 5),
            (NR + ",rnti=17,nid=500", 6),
            ("nr,a=24,r1024=30,g=1440", -5),
        ]:
            with self.subTest(mode):
                payload = self.send(mode, 4, "--snr", snr)
                self.gigafec("decode", mode, "noisy.cf32", "-o", "out")
                self.assert_same(self.read("out"), payload)

    def test_codeword_and_permutation_give_the_known_answer(self):
        rows = (DATA / "nr" / "transport_blocks.tsv").read_text().splitlines()
        expected = next(row for row in rows if row.startswith(NR)).split("\t")[10]
        self.gigafec("encode", NR, self.write("in", known_payload(3138)), "-o", "word.u8")
        word = self.read("word.u8")
        order = self.gigafec("info", NR, "--permutation").stdout.split()
        sent = int("".join(str(word[int(index)]) for index in order), 2)
        self.assertEqual(f"{zlib.crc32(sent.to_bytes(120008 // 8, 'big')):08x}", expected)

    def test_scrambled_llrs_in_the_order_sent(self):
        mode = "nr,a=8456,g=14068,rnti=9"
        payload = self.send(mode, 3, "--snr", 4)
        self.gigafec(
            "decode", mode, "noisy.cf32", "--format", "llr32", "--llr-order", "channel", "-o", "out"
        )
        self.assert_same(self.read("out"), payload)
        channel_order = ("--llr-order", "channel")
        self.gigafec("encode", mode, "in", "-o", "sent.f32", *channel_order)
        signs = [value < 0 for value in floats(self.read("sent.cf32"))]
        self.assertTrue(signs == [value < 0 for value in floats(self.read("sent.f32"))])

    def test_a_retransmission_rescues_a_block(self):
        block = "nr,a=8424,r1024=800,g=10560"
        payload = self.send(block + ",rv=0+2", 1, "--snr", 1.5)
        first = self.write("first.cf32", self.read("noisy.cf32")[: 8 * 5280])
        self.gigafec("decode", block, first, "-o", "out", status=1)
        self.gigafec("decode", block + ",rv=0+2", "noisy.cf32", "-o", "out")
        self.assert_same(self.read("out"), payload)

    def test_tones_with_their_own_noise_level(self):
        mode = "vht,bw=40,mcs=3,nss=2,length=500"
        payload = self.send(mode, 3, "--snr", 17, "--mode", mode, "--symbol-snr", "snr.f32")
        self.gigafec("decode", mode, "noisy.cf32", "--symbol-snr", "snr.f32", "-o", "out")
        self.assert_same(self.read("out"), payload)

    def test_the_wrong_rate_fails_every_packet(self):
        self.send("vht,bw=40,mcs=3,length=3000", 2, "--snr", 25)
        other = "vht,bw=40,mcs=4,length=1000"
        self.gigafec("decode", other, "noisy.cf32", "-o", "out", "--report", "report", status=1)
        self.assertEqual({line["ok"] for line in self.report("report")}, {False})

    def test_sim_and_bench(self):
        sweep = ("--snr", "19:12:31", "--fading", "rayleigh", "--frames", 9)
        low, high = self.json("sim", VHT, *sweep)
        self.assertGreater(low["frame_errors"], 0)
        self.assertEqual(high["frame_errors"], 0)
        for mode in (NR, "vht,mcs=7,length=100", "vht,mcs=7,fec=ldpc"):
            for stage in ("code", "chain"):
                result = self.json("bench", mode, "--stage", stage, "--seconds", 0.02, "--snr", 24)
                self.assertEqual(result["frame_errors"], 0)


if __name__ == "__main__":
    unittest.main()
