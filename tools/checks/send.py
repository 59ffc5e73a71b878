"""Long file transfers on the emulator. Exits with status 1 if one misses its limit.

python -m tools.checks.send [--only clear]
python -m tools.checks.send --uf2 IMAGE.uf2    # on the chip emulator instead; takes minutes
"""

import argparse
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quadlight._boards.access import Access, emulator_for, open_session
from quadlight._boards.link.session import Session, session_on
from quadlight._errors import LinkError
from quadlight._jobs.transfer.carry import carry
from quadlight._jobs.transfer.pace import set_feeding_rate
from quadlight._jobs.transfer.patience import Patience
from quadlight._storage.bench.load import load_bench


class Case(NamedTuple):
    """`least_kbit_s` is sustained, gaps counted; None means that the transfer must fail."""

    size_bytes: int
    bench: dict[str, Any]
    least_kbit_s: float | None


def small(parts: int) -> dict[str, Any]:
    return {"board": {"led_pins": [2, 3, 4][:parts], "photodiode_pins": [26, 27, 28][:parts]}}


CHIP_CASE = Case(2**17, {}, 400)  # OpenVLC's rate
# These only guard what our own emulator reaches.
CASES = {
    "clear": Case(2**17, {}, 400),
    "blocked-1s": Case(2**16, {"faults": {"blocked_s": [[1.8, 2.8]]}}, 190),
    "blocked-for-good": Case(2**16, {"faults": {"blocked_s": [[1.8, 1e9]]}}, None),
    "two-boards": Case(2**16, {"receiver_board": {"clock_ppm": 100}}, 380),
    "slow-port": Case(2**14, {"board": {"serial_bytes_per_s": 1e5}}, 170),
    "noisy": Case(2**16, {"adc": {"noise_v_rms": 0.02}}, 180),
    "1x1": Case(2**15, small(1), 300),
    "2x2": Case(2**15, small(2), 400),
    "3x3": Case(2**15, small(3), 330),
    "esp32": Case(2**13, {"board": {"name": "esp32"}}, 5),
}


def check(name: str, case: Case, session: Session, port: Any) -> bool:
    data, host_s = np.random.default_rng(0).bytes(case.size_bytes), []
    opened_s, times_s = port.now_s, []

    def progress(share: float) -> None:
        host_s.append(time.thread_time())  # an emulated board runs in a thread of its own
        times_s.append(port.now_s)

    set_feeding_rate(session)
    try:
        result = carry(session, data, Patience(2), progress)
    except LinkError as error:
        print(f"{name}: {error}")
        return case.least_kbit_s is None
    carrying_s = (result.ended_us - result.began_us) * 1e-6
    kbit_s = 8e-3 * len(data) / carrying_s
    print(
        f"{name}: {len(data):,} bytes at {kbit_s:.1f} kbit/s (emulated) and "
        f"{session.sampling.symbol_rate_hz:.0f} symbols/s, after "
        f"{times_s[0] - opened_s:.2f} s of start-up, by "
        f"{', '.join(step.name for step in result.steps)}; {result.skipped_frames} frames skipped; "
        f"of {result.sent_blocks} blocks {result.repaired_blocks} repaired, "
        f"{result.lost_blocks} lost; the host's thread took "
        f"{(host_s[-1] - host_s[0]) / carrying_s:.2f} of that time",
        flush=True,
    )
    felt_the_shadow = result.lost_blocks > 0 or "faults" not in case.bench
    is_fast = case.least_kbit_s is not None and kbit_s >= case.least_kbit_s
    return result.data == data and is_fast and felt_the_shadow


def on_the_emulator(name: str) -> bool:
    access = Access(bench=CASES[name].bench)
    emulator = emulator_for(access)
    assert emulator
    with emulator, open_session(access, emulator=emulator) as session:
        return check(name, CASES[name], session, emulator.ports[0])


def on_the_chip_emulator(image: Path) -> bool:
    """The chip runs in this thread and only while the host reads, so the host's time is free."""
    from tools.harnesses.chip_emulator.board import ChipBoard
    from tools.harnesses.chip_emulator.port import DirectPort

    bench = load_bench()
    chip = ChipBoard(image, bench)
    chip.install()
    port = DirectPort(chip)
    port.wait_for(b"stops it\r\n")
    with session_on([port], ["the chip emulator"], bench, timeout_s=3600) as session:
        return check(image.name, CHIP_CASE, session, port)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=CASES, action="append", help="may be repeated")
    parser.add_argument("--uf2", type=Path, help="a MicroPython image for a Pico")
    options = parser.parse_args()
    if options.uf2:
        missed = [] if on_the_chip_emulator(options.uf2) else [options.uf2.name]
    else:
        missed = [name for name in options.only or CASES if not on_the_emulator(name)]
    print(f"Missed: {', '.join(missed)}" if missed else "All within their limits.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
