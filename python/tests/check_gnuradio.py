"""The GNU Radio blocks, against gr-dtv's transmitter. tests/python_packaging.sh runs this file.

It needs GNU Radio, and the Companion's definitions in GRC_BLOCKS_PATH.
"""

import gc
import shutil

import gigafec
import numpy as np
import pmt
import pytest
from gigafec.gnuradio import Decoder, Dvbs2Receiver, Encoder
from gnuradio import blocks, gr
from numpy.testing import assert_array_equal
from support import ROOT, python, random_bits, transport_stream


def run(source, *chain):
    """Returns the last block's bytes, its tags and its messages."""
    graph, sink, messages = gr.top_block(), blocks.vector_sink_b(), blocks.message_debug()
    graph.connect(source, *chain, sink)
    graph.msg_connect(chain[-1], "frames", messages, "store")
    graph.run()
    tags = [(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags()]
    stored = [pmt.to_python(messages.get_message(i)) for i in range(messages.num_messages())]
    return np.array(sink.data(), np.uint8), tags, stored


def compile_flowgraph(path, folder):
    python(shutil.which("grcc"), "-o", folder, path)
    return folder / f"{path.stem}.py"


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # GNU Radio keeps caches there


def test_the_example_gets_gr_dtvs_packets_back(tmp_path):
    flowgraph = compile_flowgraph(ROOT / "examples" / "dvbs2_loopback.grc", tmp_path)
    sent, received = transport_stream(520), tmp_path / "out.ts"
    (tmp_path / "in.ts").write_bytes(sent)
    output = python(flowgraph, "-i", tmp_path / "in.ts", "-o", received)
    # The packets fill 20 frames. gr-dtv's filter keeps the tail of the last one.
    frames = output.count("(ok . #t)")
    assert frames >= 19 and "s2-normal-8psk-3_5" in output
    assert received.read_bytes() == sent[: frames * (38688 - 80) // 8 // 188 * 188]
    python(flowgraph, "-i", tmp_path / "in.ts", "-o", received, "--snr-db", "3")
    assert received.read_bytes() == b""


def test_the_receiver_gives_the_last_frame_of_a_file_with_tags():
    sent, mode = transport_stream(40), "s2-short-qpsk-1/2"
    payloads = gigafec.dvb.pack(sent, mode)
    samples = gigafec.awgn(gigafec.transmit(f"s2-pl,modcod={mode},sps=2", payloads), 3, seed=1)
    packets, tags, messages = run(blocks.vector_source_c(samples), Dvbs2Receiver())
    assert packets.tobytes() == sent
    assert len(messages) == len(payloads) and [report for _, report in tags] == messages
    starts = np.cumsum([0] + [188 * report["packets"] for report in messages[:-1]])
    assert [offset for offset, _ in tags] == starts.tolist()
    assert messages[0]["ok"] and messages[0]["snr_db"] == pytest.approx(6, abs=0.5)


def test_the_receiver_runs_twice_and_says_why_it_gives_no_packets():
    samples = gigafec.transmit("s2-pl,modcod=short-qpsk-1/2", np.packbits(random_bits(3 * 7032)))
    graph, messages = gr.top_block(), blocks.message_debug()
    source, receiver = blocks.vector_source_c(samples), Dvbs2Receiver(sps=1)
    graph.connect(source, receiver, blocks.null_sink(1))
    graph.msg_connect(receiver, "frames", messages, "store")
    for total in 3, 6:
        graph.run()
        source.rewind()
        assert messages.num_messages() == total
    assert "header" in pmt.to_python(messages.get_message(5))["refusal"].lower()


@pytest.mark.parametrize("name", ["wifi-648-1/2", "s2-normal-qpsk-1/2"])
def test_encoder_and_decoder(name):
    mode = gigafec.Mode(name)
    bits = random_bits(7 * mode.payload_bits)
    decoded, tags, messages = run(blocks.vector_source_b(bits), Encoder(name), Decoder(mode))
    assert_array_equal(decoded, bits)
    assert [offset for offset, _ in tags] == list(range(0, len(bits), mode.payload_bits))
    assert [report["ok"] for report in messages] == [True] * 7

    to_signs = blocks.char_to_float(), blocks.add_const_ff(-0.5)
    chain = Encoder(mode, "bits"), *to_signs, Decoder(mode, "soft_bits")
    assert_array_equal(run(blocks.vector_source_b(bits), *chain)[0], bits)


def test_a_failed_frame_keeps_its_place():
    mode = gigafec.Mode("wifi-648-1/2")
    bits = random_bits(3, mode.payload_bits)
    llrs = (1 - 2.0 * mode.encode(bits, "bits")) * [[1], [0], [1]]
    decoded, tags, _ = run(blocks.vector_source_f(llrs.ravel()), Decoder(mode, "llrs"))
    assert [report["ok"] for _, report in tags] == [True, False, True]
    assert_array_equal(decoded.reshape(3, -1)[::2], bits[::2])


def test_blocks_need_no_variable_of_their_own():
    graph, sink, bits = gr.top_block(), blocks.vector_sink_b(), random_bits(324)
    graph.connect(
        blocks.vector_source_b(bits), Encoder("wifi-648-1/2"), Decoder("wifi-648-1/2"), sink
    )
    graph.connect(blocks.vector_source_c(np.ones(999)), Dvbs2Receiver(), blocks.null_sink(1))
    gc.collect()
    graph.run()
    assert_array_equal(sink.data(), bits)


def test_the_companions_encoder_and_decoder(tmp_path):
    state = "states: {coordinate: [0, 0], rotation: 0, state: enabled}"
    (tmp_path / "coded.grc").write_text(f"""
options:
  parameters: {{id: coded, generate_options: no_gui, run_options: run}}
  {state}
blocks:
- {{name: a, id: blocks_file_source, parameters: {{file: {tmp_path}/in, type: byte, repeat: 'False'}}, {state}}}
- {{name: b, id: gigafec_encoder, parameters: {{output: symbols}}, {state}}}
- {{name: c, id: gigafec_decoder, parameters: {{input: symbols}}, {state}}}
- {{name: d, id: blocks_file_sink, parameters: {{file: {tmp_path}/out, type: byte}}, {state}}}
connections: [[a, '0', b, '0'], [b, '0', c, '0'], [c, '0', d, '0']]
metadata: {{file_format: 1}}
""")
    random_bits(5 * 972).tofile(tmp_path / "in")
    python(compile_flowgraph(tmp_path / "coded.grc", tmp_path))
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()


def test_wrong_parameters_are_refused_before_the_flowgraph_runs():
    for make in (
        lambda: Decoder("wifi-648-1/2", backend="abacus"),
        lambda: Encoder("wifi-648-1/2", "llrs"),
        lambda: Dvbs2Receiver(sps=0.1),
    ):
        with pytest.raises(ValueError):
            make()
