"""DVB payloads: transport streams, GSE and bare data fields, from senders written here."""

import random
import struct
import subprocess
import unittest

from ethernet_support import pcap, pcapng
from support import (
    SHORT_CODED_BITS,
    SHORT_MODE,
    SHORT_PAYLOAD_BYTES,
    CommandTest,
    random_bytes,
    transport_stream,
)

FIELD = SHORT_PAYLOAD_BYTES - 10
NULL_PACKET = bytes.fromhex("471fff10") + b"\xff" * 184
TS, GSE, HEM, ISSY, NPD, SINGLE = 0xD0, 0x50, 0x90, 0x08, 0x04, 0x20
IPV4 = b"\x08\x00"


def crc(data, width, polynomial, value=0):
    for byte in data:
        value ^= byte << width - 8
        for _ in range(8):
            value = value << 1 ^ (polynomial if value >> width - 1 else 0)
    return value


def crc8(data):
    return bytes([crc(data, 8, 0x1D5)])


def crc32(data):
    return crc(data, 32, 0x104C11DB7, 0xFFFFFFFF).to_bytes(4, "big")


def frame(matype, field, *, stream=None, upl=0, sync=0, syncd=0, hem=False):
    first = matype | (SINGLE if stream is None else 0)
    head = struct.pack(">BBHHBH", first, stream or 0, upl, 8 * len(field), sync, syncd)
    return head + bytes([crc8(head)[0] ^ hem]) + field.ljust(FIELD, b"\0")


def sliced(units, matype, size=FIELD, **header):
    """Frames that cut the units without regard to their ends."""
    data, starts, frames = b"".join(units), [0], []
    for unit in units[:-1]:
        starts.append(starts[-1] + len(unit))
    for at in range(0, len(data), size):
        syncd = next((8 * (start - at) for start in starts if at <= start < at + size), 0xFFFF)
        frames.append(frame(matype, data[at : at + size], syncd=syncd, **header))
    return frames


def split(stream):
    return [stream[at : at + 188] for at in range(0, len(stream), 188)]


def ts_frames(packets, *, issy=0, nulls=None, order="standard", size=FIELD, stream=None):
    bodies = [packet[1:] + random_bytes(issy, i) for i, packet in enumerate(packets)]
    if nulls:
        bodies = [body + bytes([count]) for body, count in zip(bodies, nulls, strict=True)]
    matype = TS | (ISSY if issy else 0) | (NPD if nulls else 0)
    if order == "hem":
        return sliced(bodies, matype, size, hem=True, stream=stream)
    units = {
        "standard": [crc8(a) + b for a, b in zip([b"", *bodies], bodies, strict=False)],
        "trailing": [body + crc8(body) for body in bodies],
        "none": [b"\x47" + body for body in bodies],
    }[order]
    return sliced(units, matype, size, upl=8 * len(units[0]), sync=0x47, stream=stream)


def udp(size, seed=1):
    head = struct.pack(">BxHHxxBBxx", 0x45, size, seed, 64, 17) + bytes([10, 0, 0, 1, 10, 0, 0, 2])
    return head + struct.pack(">4H", 40000, 40001, size - 20, 0) + random_bytes(size - 28, seed)


def udp6(size):
    head = struct.pack(">IHBB", 6 << 28, size - 40, 17, 64) + bytes(15) + b"\1" + bytes(15) + b"\2"
    return head + struct.pack(">4H", 40000, 40001, size - 40, 1) + random_bytes(size - 48)


def gse(flags, body):
    return struct.pack(">H", flags << 12 | len(body)) + body


def whole(packet, kind=IPV4):
    return gse(0xE, kind + packet)


def fragments(packet, number, label_type=2, counted_label=b""):
    head = struct.pack(">H", 2 + len(counted_label) + len(packet)) + IPV4
    tag, check = bytes([number]), crc32(head + counted_label + packet)
    return [
        gse(8 | label_type, tag + head + packet[:10]),
        gse(3, tag + packet[10:20]),
        gse(7, tag + packet[20:] + check),
    ]


class PayloadTest(CommandTest):
    def send(self, frames, lost=None):
        self.write("in.bbframes", b"".join(frames))
        self.gigafec("encode", SHORT_MODE, "in.bbframes", "-o", "x.llr8")
        if lost is not None:
            llrs = bytearray(self.read("x.llr8"))
            llrs[lost * SHORT_CODED_BITS : (lost + 1) * SHORT_CODED_BITS] = bytes(SHORT_CODED_BITS)
            self.write("x.llr8", llrs)

    def receive(self, name, *words, status=0):
        done = self.gigafec("decode", SHORT_MODE, "x.llr8", "-o", name, *words, status=status)
        self.said = done.stderr
        return self.read(name)


class Names(PayloadTest):
    def test_the_name_chooses_the_payload(self):
        frames = ts_frames(split(transport_stream(9)))
        self.send(frames)
        for name in "a.bbframes", "a.bbframe", "A.BBFRAMES":
            self.assert_same(self.receive(name), b"".join(frames))
        self.assert_same(self.receive("a.bbframes", "--payload", "raw"), self.receive("a.bin"))
        self.assertNotEqual(self.read("a.bin"), b"".join(frames))

    def test_a_mode_without_bbframes_refuses_such_names(self):
        self.write("x.llr8", bytes(2000))
        for mode in "wifi-648-1/2", "ofec-qpsk":
            for name in "a.bbframes", "a.pcap", "a.datafields":
                done = self.gigafec("decode", mode, "x.llr8", "-o", name, status=2)
                self.assertIn("not a DVB mode", done.stderr)

    def test_other_content_is_named_and_the_output_kept(self):
        for frames, name, advice in (
            ([frame(GSE, whole(udp(50)))], "a.ts", "--payload pcap"),
            (ts_frames(split(transport_stream(2))), "a.pcap", "--payload ts"),
        ):
            self.send(frames)
            self.assertEqual(self.receive(self.write(name, b"old"), status=2), b"old")
            self.assertIn(advice, self.said)


class TransportStreams(PayloadTest):
    def test_issy_and_deleted_null_packets(self):
        packets = split(transport_stream(12))
        nulls = [3, 0, 255, 255, 255, 255, 1, 0, 0, 7, 0, 254]
        expected = b"".join(NULL_PACKET * n + p for n, p in zip(nulls, packets, strict=True))
        for order, issy in ("standard", 0), ("standard", 2), ("trailing", 3), ("hem", 0):
            with self.subTest(order=order, issy=issy):
                self.send(ts_frames(packets, issy=issy, nulls=nulls, order=order))
                self.assert_same(self.receive("a.ts"), expected)

    def test_trailing_crcs_are_recovered_with_a_warning(self):
        # With PIDs below 256, such a stream passes the standard's check too.
        low_pids = [b"\x47\0" + packet[2:] for packet in split(transport_stream(9))]
        for packets in split(transport_stream(9)), low_pids, [NULL_PACKET] * 9:
            for size in FIELD, 376:
                for order in "trailing", "standard":
                    self.send(ts_frames(packets, order=order, size=size))
                    self.assert_same(self.receive("a.ts"), b"".join(packets))
                    self.assertEqual("not standard" in self.said, order == "trailing")

    def test_padding_inside_the_data_field_gives_no_packets(self):
        packets = [b"\x47\0" + packet[2:] for packet in split(transport_stream(4))]
        fields = [
            b"".join(p[1:] + crc8(p[1:]) for p in part) for part in (packets[:1], packets[1:])
        ]
        self.send([frame(TS, field.ljust(FIELD, b"\0"), upl=1504) for field in fields])
        self.assert_same(self.receive("a.ts"), b"".join(packets))

    def test_wrong_crcs_are_never_status_0(self):
        packets = split(transport_stream(9))
        for size in FIELD, 188:
            self.send(ts_frames(packets, order="none", size=size))
            self.receive("a.ts", status=1)
            self.assertIn("wrong CRC-8", self.said)
        for order in "standard", "trailing":
            frames = [bytearray(each) for each in ts_frames(packets, order=order)]
            frames[0][10 + 188 + 50] ^= 1
            self.send(frames)
            got = split(self.receive("a.ts", status=1))
            self.assertEqual([i for i in range(9) if got[i] != packets[i]], [1])
            self.assertIn("1 packet has", self.said)

    def test_streams_that_were_encoded_apart_may_be_joined(self):
        self.send(ts_frames(split(transport_stream(3))) * 2)
        self.assert_same(self.receive("a.ts"), transport_stream(3) * 2)

    def test_each_stream_of_a_carrier_and_its_number_in_the_report(self):
        a, b = split(transport_stream(9, 1)), split(transport_stream(9, 2))
        first = ts_frames(a, issy=3, nulls=[1] * 9, stream=4)
        second = ts_frames(b, order="trailing", stream=0)
        ip = frame(GSE, whole(udp(99)), stream=200)
        self.send([ip, first[0], second[0], first[1], second[1]])
        self.assert_same(
            self.receive("a.ts", "--report", "r"), b"".join(NULL_PACKET + p for p in a)
        )
        self.assertIn("one of 0, 4, 200", self.said)
        self.assertEqual([line["stream"] for line in self.report("r")], [200, 4, 0, 4, 0])
        self.assert_same(self.receive("a.ts", "--stream", 0), b"".join(b))
        self.assert_same(self.receive("a.pcap")[40:], udp(99))


class IpPackets(PayloadTest):
    def packets(self, status=0):
        self.receive("a.pcap", status=status)
        return self.packets_of("a.pcap")

    def packets_of(self, name):
        data, at, found = self.read(name), 24, []
        self.assertEqual(struct.unpack_from("<I16xI", data), (0xA1B2C3D4, 101))
        while at < len(data):
            (size,) = struct.unpack_from("<I", data, at + 8)
            found.append(data[at + 16 : at + 16 + size])
            at += 16 + size
        return found

    def test_all_fragment_ids_at_once(self):
        packets = [udp(30, number) for number in range(256)]
        parts = [fragments(packet, number) for number, packet in enumerate(packets)]
        ordered = [part[i] for i in range(3) for part in parts]
        self.send([frame(GSE, b"".join(ordered[at : at + 32])) for at in range(0, 768, 32)])
        self.assertEqual(self.packets(), packets)

    def test_a_reused_label_may_or_may_not_count_in_the_crc(self):
        for counted in b"", b"abcdef":
            first, *rest = fragments(udp(60), 7, 3, counted)
            labelled = gse(0xC, IPV4 + b"abcdef" + udp(40))
            self.send([frame(GSE, labelled + first), frame(GSE, b"".join(rest))])
            self.assertEqual(self.packets(), [udp(40), udp(60)])
            self.assertNotIn("warning", self.said)

    def test_only_losses_inside_the_recording_are_faults(self):
        first, middle, last = fragments(udp(60), 7)
        good = whole(udp(40))
        for field, cause in (
            (middle + last + good + first, None),
            (first + last + good, "wrong CRC-32"),
            (first + first + good, "missing"),
            (good + good[:-1], "impossible length"),
            (gse(0xC, IPV4) + good, "impossible length"),
        ):
            self.send([frame(GSE, field)])
            self.assertEqual(self.packets(status=1 if cause else 0), [udp(40)])
            self.assertIn(cause or "0 failed", self.said)

    def test_other_protocols_are_skipped(self):
        self.send([frame(GSE, whole(b"\x45" * 30, b"\0\x82") + whole(udp6(70), b"\x86\xdd"))])
        self.assertEqual(self.packets(), [udp6(70)])
        self.assertIn("skipped 1 PDUs", self.said)

    def test_a_data_field_may_end_in_its_own_crc(self):
        self.send([frame(GSE, whole(udp(40)) + crc32(whole(udp(40))), sync=1)])
        self.assertEqual(self.packets(), [udp(40)])

    def test_hem_cut_at_every_kind_of_place(self):
        packets = [udp(28 + 37 * i % 200, i) for i in range(12)] + [udp(4000)]
        units = [whole(packet) for packet in packets] + fragments(udp(90), 1)
        for size in 31, 32, 33, 500, FIELD:
            self.send(sliced(units, HEM, size, hem=True))
            self.assertEqual(self.packets(), [*packets, udp(90)])

    def test_hem_never_joins_packets_across_a_lost_frame(self):
        # Every frame ends in the middle of a packet, so SYNCD alone cannot show the loss.
        packets = [udp(46)] + [udp(96, i) for i in range(6)]
        self.send(sliced([whole(packet) for packet in packets], HEM, 100, hem=True), lost=2)
        self.assertEqual(self.packets(status=1), packets[:2] + packets[4:])

    def test_a_pcap_is_encoded_and_comes_back(self):
        sizes = random.Random(1).choices(range(28, 1500), k=20)
        packets = [udp(size, size) for size in (*sizes, 4093, 4094, 9000, 65533)] + [udp6(1280)]
        self.write("in.pcap", pcap(packets, 101))
        for mode in SHORT_MODE, "s2x-medium-bpsk-1_5", "s2-pl,modcod=32apsk-9/10+short-qpsk-1/4":
            self.gigafec("encode", mode, "in.pcap", "-o", "x.ci8")
            self.gigafec("decode", mode.split(",")[0], "x.ci8", "-o", "out.pcap")
            self.assertEqual(self.packets_of("out.pcap"), packets)

    def test_ethernet_frames_give_their_ip_packets(self):
        head = b"target" + b"source"
        frames = [
            head + IPV4 + udp(30) + bytes(16),
            head + b"\x08\x06" + bytes(46),
            head + b"\x81\0\0\5\x86\xdd" + udp6(80),
            b"runt",
        ]
        done = self.gigafec(
            "encode", SHORT_MODE, "-", "--payload", "pcap", "-o", "x.llr8", stdin=pcapng(frames)
        )
        self.assertIn("skipped 2 packets", done.stderr)
        self.assertEqual(self.packets(), [udp(30), udp6(80)])
        self.assertEqual(self.receive("a.bbframes")[12:20], IPV4 + b"target")

    def test_pcaps_that_cannot_be_sent(self):
        for data, cause in (
            (pcap([udp(65534)], 101), "up to 65533 bytes"),
            (pcap([udp(40)], 105), "link type"),
            (b"no capture", "not a pcap"),
        ):
            words = ("encode", SHORT_MODE, self.write("in.pcap", data), "-o", "x.llr8")
            self.assertIn(cause, self.gigafec(*words, status=2).stderr)

    def tshark(self, name, *words):
        words = ("tshark", "-n", "-r", name, "-T", "fields", "-e", "udp.payload", *words)
        done = subprocess.run(words, cwd=self.folder, capture_output=True, text=True, check=True)
        return [bytes.fromhex(cell) for cell in done.stdout.replace(",", " ").split()]

    def test_wireshark_reads_the_pcap_and_the_encoded_frames(self):
        packets = [udp(size, size) for size in (100, 1500, 29, 700, 5000, 64)]
        self.gigafec(
            "encode", SHORT_MODE, self.write("in.pcap", pcap(packets, 101)), "-o", "x.llr8"
        )
        payloads = [packet[28:] for packet in packets]
        self.receive("a.pcap")
        self.assertEqual(self.tshark("a.pcap"), payloads)

        data, size = self.receive("a.bbframes"), SHORT_PAYLOAD_BYTES
        frames = [data[at : at + size] for at in range(0, len(data), size)]
        self.write("frames.pcap", pcap([udp(28 + size)[:28] + each for each in frames], 101))
        words = ["--enable-heuristic", "dvb_s2_udp"]
        for setting in "decode_df:TRUE", "full_decode:TRUE", "default_modeadapt:L.1 (0 bytes)":
            words += ["-o", f"dvb-s2_modeadapt.{setting}"]
        found = self.tshark("frames.pcap", *words, "-Y", "!(dvb-s2_gse.crc.status == 0)")
        self.assertEqual([each for each in found if each not in frames], payloads)


class DataFields(PayloadTest):
    def test_fields_are_joined_without_headers_or_padding(self):
        fields = [random_bytes(size, size) for size in (FIELD, 0, 100, 7)]
        frames = [frame(GSE, field, stream=1) for field in fields]
        self.send([*frames, frame(GSE, b"other", stream=2)])
        self.assert_same(self.receive("a", "--payload", "datafields"), b"".join(fields))
        self.assertEqual(self.receive("a.datafields", "--stream", 2), b"other")
        self.receive("a.pcap", status=1)
        self.assertIn("--payload datafields", self.said)
        self.send(frames, lost=2)
        self.assert_same(self.receive("a.datafields", status=1), fields[0] + fields[3])

    def test_any_file_comes_back_at_its_exact_length(self):
        for size in 1, FIELD, 2048:
            name = self.write("in.datafields", random_bytes(size))
            self.gigafec("encode", SHORT_MODE, name, "-o", "x.llr8")
            self.assert_same(self.receive("a.datafields"), random_bytes(size))


if __name__ == "__main__":
    unittest.main()
