"""Sending a file over a bench, and saving what arrives."""

import hashlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from quadlight._boards.access import Access, open_session
from quadlight._boards.ports import EMULATOR_PORT
from quadlight._errors import InputError
from quadlight._storage.bench.load import BenchSource
from quadlight._storage.files.atomic import check_writable, write_atomically
from quadlight._storage.files.text import FilePath
from quadlight._tables import Tabular

from .blocks import MAX_FILE_BYTES
from .carry import RateStep, carry
from .pace import set_feeding_rate
from .patience import DEFAULT_PATIENCE_S, Patience


@dataclass(frozen=True, kw_only=True)
class Transfer(Tabular):
    """A file that arrived with the right hash.

    Parameters:
        source: "hardware" or "emulated".
        out: Where the received file is.
        size_bytes: Its length.
        sha256: Its hash, in hexadecimal.
        symbol_rate_hz: The rate on air.
        air_time_s: The length of all frames that reached the host, the calibration's too.
        wall_time_s: From opening the port to saving. For an emulator, this computer's time.
        bursts: The frames that carried blocks of the file.
        sent_blocks: The blocks in those frames.
        repaired_blocks: Those that the Reed-Solomon code put right.
        lost_blocks: Those that were lost in the light, and sent again.
        steps: Each signal set in turn.
        serial_faults: By kind. None of them has touched a sample.
        carrying_time_s: From the file's first frame to the end of its last, by the board's clock.
        skipped_frames: Left out because the port was behind or had a fault, and sent again.
        brightness: Each LED's mean light, if one was asked for.
        notes: What else the user should know, such as that the firmware is old.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "a").write_bytes(bytes(1000))
        ...     sent = send_file(Path(folder, "a"), out=Path(folder, "b"))
        >>> sent.size_bytes, sent.steps[0].bits_per_symbol, sent.lost_blocks
        (1000, 8, 0)
    """

    source: str
    out: Path
    size_bytes: int
    sha256: str
    symbol_rate_hz: float
    air_time_s: float
    wall_time_s: float
    bursts: int
    sent_blocks: int
    repaired_blocks: int
    lost_blocks: int
    steps: tuple[RateStep, ...]
    serial_faults: dict[str, int]
    carrying_time_s: float = math.inf
    skipped_frames: int = 0
    brightness: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def sustained_bits_per_s(self) -> float:
        """The file's bits over the carrying time, which counts every gap but not the start-up."""
        return 8 * self.size_bytes / self.carrying_time_s

    @property
    def air_goodput_bits_per_s(self) -> float:
        """The file's bits over the air time."""
        return 8 * self.size_bytes / self.air_time_s

    @property
    def wall_goodput_bits_per_s(self) -> float:
        """The file's bits over the wall time."""
        return 8 * self.size_bytes / self.wall_time_s


def read_file(path: Path) -> bytes:
    """A file that the user wants sent."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, or pack the folder into one.")
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the name.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES >> 20} MiB. Split it.")
    return data


def send_file(
    path: FilePath,
    *,
    out: FilePath | None = None,
    overwrite: bool = False,
    port: str = EMULATOR_PORT,
    rx_port: str | None = None,
    bench: BenchSource = None,
    board: str | None = None,
    symbol_rate_hz: float | None = None,
    patience_s: float = DEFAULT_PATIENCE_S,
    seed: int = 0,
    timeout_s: float | None = None,
    brightness: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Transfer:
    """Carry a file over the light by the fastest signal set that the channel supports.

    The output appears whole, and only if its hash matches. The parameters that choose the bench,
    and `brightness`, are those of `measure_ber`.

    Parameters:
        path: A file of up to 64 MiB.
        out: The default for "notes.txt" is "notes.received.txt", in the current folder.
        overwrite: Replace `out` if it exists.
        symbol_rate_hz: The default on one RP2 board is about as fast as it can take the bytes in.
        patience_s: Give up when no block arrives for so long, by the receiving board's clock.
        progress: Called with the share done, from 0 to 1.

    Returns:
        Where the file is, the signal sets that carried it, and how fast it came.

    Raises:
        InputError: An argument is wrong, or a file cannot be read or written.
        LinkError: The light or the serial link failed. No file has been changed.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "a.txt").write_bytes(b"by light")
        ...     send_file(Path(folder, "a.txt"), out=Path(folder, "b.txt")).out.read_bytes()
        b'by light'
    """
    patience = Patience(patience_s)
    given = Path(path)
    data = read_file(given)
    target = Path(f"{given.stem}.received{given.suffix}" if out is None else out)
    check_writable(target, overwrite=overwrite)
    began_s = time.perf_counter()
    access = Access(port, rx_port, bench, board, symbol_rate_hz, seed, timeout_s, brightness)
    with open_session(access) as session:
        if symbol_rate_hz is None:
            set_feeding_rate(session)
        carried = carry(session, data, patience, progress)
    check_writable(target, overwrite=overwrite)  # it may have appeared meanwhile
    write_atomically(target, carried.data)
    return Transfer(
        source=session.source,
        out=target,
        size_bytes=len(carried.data),
        sha256=hashlib.sha256(carried.data).hexdigest(),
        symbol_rate_hz=session.sampling.symbol_rate_hz,
        air_time_s=session.air_time_s,
        wall_time_s=time.perf_counter() - began_s,
        bursts=carried.frames,
        sent_blocks=carried.sent_blocks,
        repaired_blocks=carried.repaired_blocks,
        lost_blocks=carried.lost_blocks,
        steps=tuple(carried.steps),
        serial_faults=dict(session.faults),
        carrying_time_s=(carried.ended_us - carried.began_us) * 1e-6,
        skipped_frames=carried.skipped_frames,
        brightness=brightness,
        notes=tuple(session.notes),
    )
