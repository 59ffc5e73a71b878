"""The emulated link's error rates at full length: `python -m tools.checks.link`.

Prints each figure with its target, and exits with 1 if one is missed.
"""

import math
import sys
from typing import Any

import numpy as np
from scipy.optimize import brentq

import quadlight
from quadlight._boards.access import Access, open_session

SCHEMES = [("qcm", 16), ("dcm", 8), ("sm-dcm", 8)]
WHITE_NOISE_BENCH = {
    "board": {"serial_bytes_per_s": 800_000},
    "adc": {"noise_v_rms": 2.3e-3},
    "impairments": {"all": False, "adc_noise": True},
}
# The ADC's noise and its rounding, averaged over the two samples of a symbol.
WHITE_NOISE_V = math.hypot(2.3e-3, 3.3 / 4096 / 12**0.5) / 2**0.5
_REFERENCE_SYMBOLS = 400_000


def _true_points_v(scheme: Any, drive: float) -> np.ndarray:
    channel_v = quadlight.load_bench(WHITE_NOISE_BENCH).channel_v()[:, : scheme.led_count]
    return drive * scheme.levels / scheme.peak @ channel_v.T


def true_ebn0_db(scheme: Any, drive: float) -> float:
    power_v2 = np.mean(_true_points_v(scheme, drive) ** 2)
    return 10 * math.log10(power_v2 / WHITE_NOISE_V**2 / scheme.bits_per_symbol)


def estimation_loss_db(scheme: Any, bits: int, drive: float = 0.18) -> float:
    """How much more noise ML with the true channel needs to do as badly as the link."""
    (point,) = quadlight.measure_ber(
        scheme, bench=WHITE_NOISE_BENCH, drives=drive, bits=bits
    ).points
    points_v = _true_points_v(scheme, drive)
    random = np.random.default_rng(0)
    sent = random.integers(len(points_v), size=_REFERENCE_SYMBOLS)
    noise_v = WHITE_NOISE_V * random.standard_normal((len(sent), 4))

    def excess_ber(more_noise_db: float) -> float:
        received_v = points_v[sent] + noise_v * 10 ** (more_noise_db / 20)
        decided = (received_v @ points_v.T - (points_v**2).sum(axis=1) / 2).argmax(axis=1)
        return np.bitwise_count(decided ^ sent).mean() / scheme.bits_per_symbol - point.ber

    return float(brentq(excess_ber, -3, 3, xtol=0.01))


def two_board_loss_db(ppm: float, bits: int, symbol_rate_hz: float = 62_500) -> float:
    """How much more noise a detector meets with two boards than with one, in the ADC's noise.

    At a low rate one board takes more samples of a symbol. That known gain is left out.
    """
    common: dict[str, Any] = {"bits": bits, "symbol_rate_hz": symbol_rate_hz, "drives": 0.3}
    adc = {"adc": {"noise_v_rms": 2.3e-3}}
    per_sample_db = []
    for bench in (adc, adc | {"board": {"clock_ppm": ppm}, "receiver_board": {}}):
        with open_session(Access(bench=bench, symbol_rate_hz=symbol_rate_hz)) as link:
            samples = link.sampling.samples
        ebn0_db = quadlight.measure_ber(bench=bench, **common).points[0].ebn0_db or math.nan
        per_sample_db.append(ebn0_db - 10 * math.log10(samples))
    return per_sample_db[0] - per_sample_db[1]


def main() -> int:
    missed = []

    def show(what: str, figure: str, is_met: bool) -> None:
        print(f"{'ok    ' if is_met else 'MISSED'} {what}: {figure}", flush=True)
        missed.append(not is_met)

    for name, order in SCHEMES:
        scheme = quadlight.scheme(name, order)
        (full,) = quadlight.measure_ber(scheme, drives=1, bits=10**6).points
        show(f"{scheme.name}, full drive, BER under 1e-4", f"{full.errors} errors", full.ber < 1e-4)
        loss_db = estimation_loss_db(scheme, 500_000, 0.18 if name == "qcm" else 0.28)
        show(f"{scheme.name}, estimation loss under 0.5 dB", f"{loss_db:.2f} dB", loss_db < 0.5)
    for kind in ("qcm", "dcm"):
        ofdm = quadlight.scheme(kind, 4, ofdm=64)
        (point,) = quadlight.measure_ber(ofdm, drives=1, bits=200_000).points
        show(f"{ofdm.name}, BER under 1e-3", f"{point.errors} errors in 2e5", point.ber < 1e-3)
    for ppm, rate_hz in ((100, 62_500), (-100, 62_500), (100, 20_000)):
        loss_db = two_board_loss_db(ppm, 100_000, rate_hz)
        what = f"two boards, {ppm} ppm, {rate_hz} symbols/s, loss under 1 dB"
        show(what, f"{loss_db:.2f} dB", loss_db < 1)
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main())
