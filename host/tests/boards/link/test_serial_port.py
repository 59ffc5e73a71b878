"""A real terminal device, whose buffers are as small as those of a board's port."""

import os
import threading
from contextlib import closing

import pytest

from quadlight._boards.link.serial_port import SerialPort

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
MORE_THAN_FITS = 200_000


@pytest.fixture
def ends():
    far, near = os.openpty()
    with closing(SerialPort(os.ttyname(near))) as port, open(far, "rb") as board:
        port.open()
        yield port, board
    os.close(near)


def test_the_host_reads_on_while_a_board_that_streams_takes_a_long_line(ends):
    (port, board), heard = ends, []
    lines = [b"a" * MORE_THAN_FITS, b"short", b"b" * 600, b"last"]

    def write_before_reading():
        os.write(board.fileno(), bytes(MORE_THAN_FITS))
        heard.append(board.read(sum(map(len, lines))))

    thread = threading.Thread(target=write_before_reading, daemon=True)
    thread.start()
    assert [port.write(line) for line in lines] == [len(line) for line in lines]
    samples = b""
    for _ in range(200):  # each read may wait 50 ms
        samples += port.read(MORE_THAN_FITS - len(samples))
    assert len(samples) == MORE_THAN_FITS
    thread.join(10)
    assert heard == [b"".join(lines)]
