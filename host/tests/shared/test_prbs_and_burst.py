import struct
from zlib import crc32

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import max_len_seq

from quadlight_shared import burst, stream
from quadlight_shared.prbs import MAX_SEED, prbs_bytes


@given(st.integers(0, MAX_SEED))
def test_prbs_is_scipys_sequence_of_x31_x28_1(seed):
    state = [int(bit) for bit in f"{2 * seed + 1:031b}"]
    expected = max_len_seq(31, state=state, length=31 + 800, taps=[3])[0][31:]
    assert np.unpackbits(np.frombuffer(prbs_bytes(100, seed), np.uint8)).tolist() == list(expected)


def test_the_preamble_has_an_m_sequences_flat_autocorrelation():
    signs = 2 * np.array(burst.preamble_chips()) - 1
    assert [signs @ np.roll(signs, shift) for shift in range(63)] == [63] + [-1] * 62


@given(st.integers(0, 60), st.sampled_from([1, 10, 27]), st.sampled_from([2, 16, 256]))
def test_pilots_surround_the_payload_and_never_cut_a_block(blocks, block_slots, rows):
    codes = np.array(burst.slot_codes(blocks, block_slots, rows))
    is_payload = codes == burst.PAYLOAD
    assert is_payload.sum() == blocks * block_slots
    assert (~is_payload).sum() == 8 + 63 + 224 + 4
    edges = np.flatnonzero(np.diff(is_payload))
    assert not ((edges[1::2] - edges[::2]) % block_slots).any()
    assert (codes[:8] == burst.DARK).all() and (codes[-4:] == burst.DARK).all()
    assert not is_payload[-11:].any()
    assert ((codes < rows) | (codes >= burst.DARK)).all()


@pytest.mark.parametrize("rows", [2, 4, 8, 16])
def test_pilots_use_every_row_equally(rows):
    counts = np.bincount(burst.pilot_codes(rows))[:rows]
    assert counts.tolist() == [144 // rows] * rows


def test_duties_share_one_scale():
    table = [None] * 8
    burst.put_signal_rows(table, [[0, 3], [1, 1.5]], 250)
    assert table == [0, 250, 0, 0, 83, 125, 0, 0]


@pytest.mark.parametrize(("seed", "number"), [(1, 0), (MAX_SEED, stream.MAX_NUMBER), (0, 65_535)])
def test_a_frames_seed_and_its_headers_check_are_zlibs_crc(seed, number):
    assert stream.frame_seed(seed, number) == crc32(struct.pack("<II", seed, number)) & MAX_SEED
    top = struct.unpack("<HHH", stream.encode_header(number, 2, 0x2ABCD))[2] ^ 0xAC53
    assert top >> 4 == crc32(struct.pack("<HI", number & 0xFFFF, 0x2ABCD << 2 | 2)) & 0xFFF
