"""Dense command lines, as docs/protocol.md gives them."""

from hypothesis import given
from hypothesis import strategies as st

from quadlight_firmware.portable_loops import decode_digits
from quadlight_shared import dense, dense_text, framing

DIGITS = [char for char in range(ord("3"), 256) if char != 127]
PAYLOADS = st.binary(max_size=80) | st.binary(min_size=600, max_size=framing.MAX_DENSE_PAYLOAD)


def test_the_text_is_the_documented_one():
    # The low 23 bits are 8,388,607 = 127 + 116 x 204 + 201 x 204^2, and the next are 1 + 2 x 5.
    digits = [0, 4, 4, 127, 116, 201, 11, 0, 0]
    assert dense_text.encode(b"\xff\xff\xff\x05") == b"!" + bytes(DIGITS[digit] for digit in digits)


@given(PAYLOADS)
def test_a_line_holds_no_key_that_a_repl_acts_on(payload):
    line = framing.encode_command(10, 5, payload, is_dense=True)
    assert line.startswith(b"\n#!") and set(line[3:].rstrip(b"\n")) <= set(DIGITS)
    assert len(line) % 64 and len(line) < 1.044 * len(payload) + 22
    assert framing.decode_command(line) == (1, 10, 5, payload)


@given(st.binary(min_size=1, max_size=dense.MAX_BYTES))
def test_the_board_decodes_piece_by_piece(data):
    text, found = dense_text.encode(data)[dense.HEAD_CHARS :], b""
    for start in range(0, len(text), dense.PIECE_CHARS):
        piece = bytearray(text[start : start + dense.PIECE_CHARS])
        assert decode_digits(piece, len(piece))
        found += piece[: dense.PIECE_BYTES]
    assert found[: len(data)] == data


def test_no_damaged_head_gives_another_length():
    head = dense_text.encode(bytes(1234))[: dense.HEAD_CHARS]
    heads = {head[:at] + bytes([char]) + head[at + 1 :] for at in range(4) for char in range(256)}
    assert {dense.byte_count(each) for each in heads - {head}} == {0}
    assert dense.byte_count(head) == 1234
