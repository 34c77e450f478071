"""What the Ethernet tests share: packet files, and the independent tools in ../shared."""

import importlib
import json
import shutil
import struct
import sys
from pathlib import Path

from support import CommandTest, shared_path

PHYSICAL_LANES = {
    "25g": [1],
    "50g": [2, 1],
    "100g": [4, 2, 1],
    "100g-kr4": [4],
    "200g": [8, 4, 2],
    "400g": [16, 8, 4],
    "800g": [32, 8],
}
HARD = "--shuffle --invert random --start random --random-state"


def tool(name):
    folder = str(shared_path("tools/ethernet"))
    if folder not in sys.path:
        sys.path.append(folder)
    return importlib.import_module(name)


def numbered_frames(count):
    return [bytes((7 * i + j) & 255 for j in range(60 + i)) for i in range(count)]


def pcap(frames, link=1):
    head = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, link)
    return head + b"".join(struct.pack("<4I", 0, 0, len(f), len(f)) + f for f in frames)


def pcapng(frames):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    head = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    head += block(1, struct.pack("<HHI", 1, 0, 0))
    return head + b"".join(
        block(6, struct.pack("<5I", 0, 0, 0, len(f), len(f)) + f) for f in frames
    )


def records(data):
    """(time in ns, frame) of each packet of a nanosecond pcap file."""
    assert struct.unpack_from("<I16xI", data) == (0xA1B23C4D, 1)
    found, at = [], 24
    while at < len(data):
        seconds, ns, size = struct.unpack_from("<III", data, at)
        found.append((seconds * 10**9 + ns, data[at + 16 : at + 16 + size]))
        at += 16 + size
    return found


class EthernetTest(CommandTest):
    """Captures go into the folder `c`, and `self.sent` holds their frames."""

    def make_lanes(self, words, source="random"):
        shutil.rmtree(self.folder / "c", ignore_errors=True)
        tool("make_lanes").main([source, "-o", str(self.folder / "c"), *words.split()])
        self.sent = [frame for _, frame in records(self.read("c/sent.pcap"))]
        return json.loads(self.read("c/truth.json"))

    def encode(self, mode, frames):
        shutil.rmtree(self.folder / "c", ignore_errors=True)
        self.sent = frames
        self.gigafec("encode", mode, self.write("in.pcap", pcap(frames)), "-o", "c/")

    def decode(self, *words, mode="eth", status=0):
        """The statistics, the frames and the messages."""
        words = ("decode", mode, *words, "-o", "out.pcap", "--stats", "stats.json")
        messages = self.gigafec(*words, status=status).stderr
        frames = [frame for _, frame in records(self.read("out.pcap"))]
        return json.loads(self.read("stats.json")), frames, messages

    def assert_truth(self, truth, mode="eth"):
        stats, frames, _ = self.decode("c", mode=mode, status=int(truth["uncorrectable"] > 0))
        for key in "codewords", "uncorrectable", "histogram":
            self.assertEqual(stats[key], truth[key], key)
        numbers = [int.from_bytes(frame[14:18], "big") for frame in frames]
        self.assertEqual(frames, [self.sent[i] for i in sorted(set(numbers))])
        self.assertEqual(stats["frames"], len(frames))
        for lane in stats["lanes"]:
            file = int(Path(lane["file"]).stem[4:])
            members = truth["pcs_lanes_of_each_file"][file]
            self.assertEqual(members[lane["phase"]], lane["pcs_lane"])
            self.assertEqual(lane["skew_bits"], truth["skew_bits"][lane["pcs_lane"]])
            self.assertEqual(lane["polarity"] == "inverted", file in truth["inverted_files"])
            self.assertEqual(lane["precoding"], truth["options"]["precode"])
        if not truth["uncorrectable"]:
            self.assertEqual(numbers, list(range(numbers[0], numbers[-1] + 1)))
            self.assertEqual(
                (stats["corrected_bits"], stats["bad_frames"]), (truth["bit_errors"], 0)
            )
            by_lane = [lane["symbol_errors"] for lane in stats["lanes"]]
            self.assertEqual(by_lane, truth["symbol_errors_by_lane"])
        return stats
