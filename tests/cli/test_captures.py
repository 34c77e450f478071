"""Recordings made by other software: the DVB captures and a stream from ffmpeg."""

import subprocess
import unittest

from support import CommandTest


class Captures(CommandTest):
    def test_aligned_captures_give_their_packets_on_every_back_end(self):
        self.assert_captures_decode(self.cpu_backends())

    def ffmpeg(self, words):
        command = ["ffmpeg", "-nostdin", "-v", "error", "-xerror", *words.split()]
        return subprocess.run(command, cwd=self.folder, capture_output=True, check=True)

    def test_a_video_plays_after_the_channel(self):
        self.ffmpeg("-f lavfi -i testsrc=duration=0.4:size=160x120:rate=25 -c:v mpeg2video sent.ts")
        self.gigafec("encode", "s2-short-8psk-3/5", "sent.ts", "-o", "sent.sigmf-meta")
        self.gigafec("channel", "sent.sigmf-meta", "-o", "noisy.sigmf-meta", "--snr", 7)
        self.gigafec("decode", "noisy.sigmf-meta", "-o", "received.ts")
        self.assert_same(self.read("received.ts"), self.read("sent.ts"))
        played = self.ffmpeg("-i received.ts -f rawvideo -pix_fmt gray -")
        self.assertEqual((len(played.stdout), played.stderr), (10 * 160 * 120, b""))


if __name__ == "__main__":
    unittest.main()
