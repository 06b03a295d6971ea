"""The preset `gnuradio` against GNU Radio's own transmitter and receiver."""

import json
import os
import subprocess

import numpy as np
import pytest

from ofdmsync import load_link
from ofdmsync.cores import ModemRxConfig, ModemTxConfig
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.multipath import apply_channel
from tests.modem_support import TX, good_payloads, receive, send

LINK = load_link("gnuradio")
FLOWGRAPH = """
import sys
from gnuradio import blocks, digital, gr

graph, packets = gr.top_block(), blocks.tsb_vector_sink_b(1, "length")
receiver = digital.ofdm_rx(fft_len=64, cp_len=16, packet_length_tag_key="length", bps_payload=2)
graph.connect(blocks.file_source(gr.sizeof_gr_complex, sys.argv[1]), receiver, packets)
graph.run()
print(*("packet " + bytes(packet).hex() for packet in packets.data()), sep="\\n")
"""


@pytest.fixture
def theirs(signals):
    labels = json.loads((signals / "gnuradio" / "packets.json").read_text())
    samples = np.fromfile(signals / "gnuradio" / "packets.cf32", np.complex64)
    return samples, labels["burst_starts"], list(map(bytes.fromhex, labels["payloads"]))


def test_our_packets_equal_theirs_up_to_scale(theirs):
    samples, starts, payloads = theirs
    ours = send(TX, ModemTxConfig(link=LINK), [(0, payload) for payload in payloads])
    same = np.concatenate([samples[at : at + len(x)] for at, x in zip(starts, ours, strict=True)])
    ours = np.concatenate(ours)
    scale = np.linalg.norm(ours) / np.linalg.norm(same)
    assert np.linalg.norm(ours - scale * same) < 1e-3 * np.linalg.norm(ours)
    assert np.linalg.norm(same) == pytest.approx(np.linalg.norm(samples), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("cfo", [-5.3, 0.4, 2])
def test_their_packets_decode_with_an_offset_an_echo_and_noise(theirs, cfo):
    samples, starts, payloads = theirs
    sent = samples / np.sqrt(np.mean(abs(samples[starts[0] :][:160]) ** 2))
    arrived = shift_carrier(apply_channel(sent, np.array([1, 0, 0, 0.4j])), cfo, 64)
    found = receive(
        ModemRxConfig(link=LINK), 0.05 * add_noise(np.random.default_rng(0), arrived, 20)
    )
    assert good_payloads(found) == payloads
    assert [result["number"] for result, _ in found] == list(range(len(payloads)))


@pytest.mark.slow
def test_their_receiver_decodes_our_packets(tmp_path):
    """It needs GNU Radio, in the Python that GNURADIO_PYTHON names or else in the system's."""
    rng = np.random.default_rng(1)
    payloads = [rng.bytes(length) for length in (1, 7, 8, 9, 96, 500, 300)]
    ours = send(TX, ModemTxConfig(link=LINK), [(0, payload) for payload in payloads])
    sent = np.pad(np.concatenate([np.pad(8 * packet, (500, 0)) for packet in ours]), (0, 4000))
    add_noise(rng, shift_carrier(sent, 0.3, 64), 35).astype(np.complex64).tofile(tmp_path / "sent")
    python = os.environ.get("GNURADIO_PYTHON", "/usr/bin/python3")
    run = subprocess.run(
        [python, "-I", "-c", FLOWGRAPH, tmp_path / "sent"],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert run.returncode == 0, run.stderr
    decoded = [line.split()[1] for line in run.stdout.splitlines() if line.startswith("packet ")]
    assert decoded == [payload.hex() for payload in payloads]
