"""Frames of serial protocol 1, which docs/protocol.md specifies.

A command is a line of text after a `#`. It holds no control byte, so Ctrl-C stays enabled, and
a REPL that receives one takes it for a comment. A reply is binary, since samples are the bulk.
"""

import binascii
import struct

from . import dense
from .messages import PROTOCOL_VERSION

MAX_COMMAND_PAYLOAD = 1536
ENVELOPE_BYTES = 10  # around a command's payload
MAX_DENSE_PAYLOAD = dense.MAX_BYTES - ENVELOPE_BYTES
MAX_LINE_BYTES = 2112
MAX_REPLY_PAYLOAD = 4096
MAX_SEQUENCE = (1 << 30) - 1
REPLY_MARK = b"\xf1\x9c"
REPLY_HEADER_BYTES = 13
CRC_BYTES = 4
_USB_PACKET_BYTES = 64


def _crc(data: bytes | memoryview) -> bytes:
    return struct.pack("<I", binascii.crc32(data))


def encode_command(kind: int, sequence: int, payload: bytes = b"", is_dense: bool = False) -> bytes:
    """One command line. Its first newline ends any garbage that came before."""
    from .dense_text import encode  # not above, to spare a board's heap

    body = struct.pack("<BBI", PROTOCOL_VERSION, kind, sequence) + payload
    body += _crc(body)
    line = b"\n#" + (encode(body) + b"\n" if is_dense else binascii.b2a_base64(body))
    # TinyUSB can hold back a write that ends on a packet's edge.
    return line if len(line) % _USB_PACKET_BYTES else line + b"\n"


def decode_command(line: bytes) -> tuple[int, int, int, bytes] | None:
    """(version, kind, sequence, payload) of a line, or None if it is not a whole command."""
    from .dense_text import decode

    text = line[line.rfind(b"#") + 1 :]
    command = view_command(decode(text) if dense.byte_count(text) else from_base64(text))
    return (command[0], command[1], command[2], bytes(command[3])) if command else None


def from_base64(text: bytes | memoryview) -> bytes:
    try:
        return binascii.a2b_base64(text)  # type: ignore[arg-type, unused-ignore]
    except ValueError:
        return b""


def view_command(frame: bytes | memoryview) -> tuple[int, int, int, memoryview] | None:
    """`decode_command` of the bytes that a line stands for. It makes no copies, to spare a heap."""
    body = memoryview(frame)[:-CRC_BYTES]
    if len(body) < 6 or _crc(body) != bytes(frame[-CRC_BYTES:]):
        return None
    version, kind, sequence = struct.unpack_from("<BBI", body)
    return version, kind, sequence, body[6:]


def reply_header(kind: int, sequence: int, part: int, length: int) -> bytes:
    """It has a check of its own, so that a damaged length is never waited for."""
    fields = REPLY_MARK + struct.pack(
        "<BBIBH", PROTOCOL_VERSION, kind, sequence, part & 0xFF, length
    )
    return fields + _crc(fields)[:2]


def reply_envelope(
    kind: int, sequence: int, part: int, payload: bytes | memoryview
) -> tuple[bytes, bytes]:
    """What goes before and after a reply's payload, which is never copied."""
    header = reply_header(kind, sequence, part, len(payload))
    return header, struct.pack("<I", binascii.crc32(payload, binascii.crc32(header)))


def decode_reply_header(header: bytes) -> tuple[int, int, int, int, int] | None:
    """(version, kind, sequence, part, payload length), or None if the header is damaged."""
    if header[:2] != REPLY_MARK or _crc(header[:-2])[:2] != header[-2:]:
        return None
    version, kind, sequence, part, length = struct.unpack_from("<BBIBH", header, 2)
    return (version, kind, sequence, part, length) if length <= MAX_REPLY_PAYLOAD else None
