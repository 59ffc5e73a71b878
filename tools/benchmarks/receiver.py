"""The receiver's share of real time on one core: `python -m tools.benchmarks.receiver`.

Emulated frames are received and detected again and again, and the median CPU time of a frame is
set against its time on air. Exits with status 1 if QCM 16-QAM needs more than half.
"""

import statistics
import sys
import time
from dataclasses import dataclass

from quadlight import scheme
from quadlight._boards.access import Access, open_session
from quadlight._jobs.calibration.calibrate import calibrate
from quadlight._jobs.calibration.training_frames import some_frames
from quadlight._maths.receiver.receive import receive


@dataclass(frozen=True)
class Case:
    """QCM with an alphabet of `order` points. `noise_v` is added."""

    order: int = 16
    rate_hz: int = 125_000
    is_calibrated: bool = True
    noise_v: float = 0.0
    rx_port: str | None = None


CASES = {
    "QCM 16-QAM": Case(),
    "QCM 16-QAM near a BER of 1e-3": Case(noise_v=8e-3),
    "QCM 16-QAM with no calibration": Case(is_calibrated=False),
    "QCM 256-QAM": Case(256),
    "QCM 256-QAM more slowly": Case(256, 71_429),
    "QCM 16-QAM between two boards": Case(rate_hz=62_500, rx_port="emu"),
}
_FRAMES, _LEAST_S = 20, 2.0


def share_of_real_time(case: Case) -> float:
    used, bench = scheme("qcm", case.order), {"board": {"serial_bytes_per_s": 800_000}}
    access = Access(rx_port=case.rx_port, bench=bench, symbol_rate_hz=case.rate_hz)
    with open_session(access) as session:
        calibration = calibrate(session, used)
        session.curves = session.curves if case.is_calibrated else None
        frames = some_frames(session, session.frame_format(used), _FRAMES)
    times_s: list[float] = []
    while sum(times_s) < _LEAST_S:
        for frame in frames:
            began_s = time.process_time()
            receive(frame, calibration if case.is_calibrated else None, case.noise_v).detect()
            times_s.append(time.process_time() - began_s)
    return statistics.median(times_s) * case.rate_hz / frames[0].format.slots


def main() -> int:
    shares = {name: share_of_real_time(case) for name, case in CASES.items()}
    for name, share in shares.items():
        print(f"{name} at {CASES[name].rate_hz:,} symbols/s: {share:.2f} of real time")
    return int(shares["QCM 16-QAM"] > 0.5)


if __name__ == "__main__":
    sys.exit(main())
