"""A simulation on a run's channel and noise, against that run's BER near 1e-3.

python -m tools.checks.sim_meets_bench [--errors 500] [--symbol-rate HZ] [--seed 0]

The runs are emulated, on the default bench. Errors are made in two ways: by dimming the LEDs, which
leaves the bench's own noise and the PWM's steps, and by noise that the host adds. Exits with
status 1 if a simulation is off by more than a factor of 1.3.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from typing import Any

from quadlight import BerResult, bound, measure_ber, measure_channel, scheme, simulate
from quadlight._maths.modulation.schemes import Scheme

NEAR_BER = 1e-3
MOST_FACTOR = 1.3
SCHEMES = (("qcm", 16), ("qcm", 64), ("dcm", 16), ("sm-dcm", 8))
_DRIVE_TRIES = 5


def runs_near_the_ber(used: Scheme, errors: int, **access: Any) -> Iterator[tuple[str, BerResult]]:
    bench, bits = measure_channel(**access), errors / NEAR_BER
    needed_db = bound(used, bench, target_ber=NEAR_BER).ebn0_db[0]
    yield "added noise", measure_ber(used, ebn0_db=needed_db, bits=bits, **access)
    drive = 10 ** ((needed_db - bound(used, bench).ebn0_db[0]) / 20)
    for _ in range(_DRIVE_TRIES):
        (point,) = measure_ber(used, drives=drive, bits=bits / 10, **access).points
        if NEAR_BER / 2.5 < point.ber < 2.5 * NEAR_BER:
            break
        # Near 1e-3 the BER falls about as the tenth power of the drive.
        drive *= (max(point.ber, NEAR_BER / 100) / NEAR_BER) ** 0.1
    yield (
        f"drive {drive:.3f}",
        measure_ber(used, drives=drive, errors=errors, bits=5 * bits, **access),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--errors", type=int, default=3000, help="about so many in each run")
    parser.add_argument("--symbol-rate", type=float, help="the default is the bench's")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    worst, access = 1.0, {"seed": options.seed, "symbol_rate_hz": options.symbol_rate}
    for name, order in SCHEMES:
        used = scheme(name, order)
        for how, run in runs_near_the_ber(used, options.errors, **access):
            (point,) = run.points
            simulated = simulate(used, run, bits=4e6, seed=options.seed).ber[0]
            ratio = simulated / point.ber if point.errors and simulated else math.inf
            worst = max(worst, ratio, 1 / ratio)
            print(
                f"{used.name:13} {how:12} emulated {point.ber:.2e} ({point.errors} errors), "
                f"simulated {simulated:.2e}: {ratio:.2f} times",
                flush=True,
            )
    print(f"The worst factor is {worst:.2f}; it may be {MOST_FACTOR}.")
    return int(worst > MOST_FACTOR)


if __name__ == "__main__":
    sys.exit(main())
