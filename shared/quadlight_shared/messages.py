"""Message kinds and error codes of serial protocol 1, which docs/protocol.md specifies."""

PROTOCOL_VERSION = 1

# Commands, from the host.
HELLO = 1
SETUP = 2
UPLOAD = 3
CONFIGURE = 4
BURST = 5
STATUS = 6
# These need "stream" in HELLO's answer.
TABLE = 7
LAMP = 8
STREAM = 9
FEED = 10
STORE = 11
BEACON = 12
PROBE = 13
STREAM_VERSION = 2

# Replies, from the board. Any number of DATA frames come before a command's DONE or ERROR.
DONE = 128
DATA = 129
ERROR = 130
DAMAGED = 131
SAMPLES = 132  # a piece of a stream's capture; it answers no command

# The "error" of an ERROR reply.
BAD_REQUEST = "bad_request"
NOT_READY = "not_ready"
OUT_OF_STEP = "out_of_step"
TOO_LATE = "too_late"
WRONG_VERSION = "wrong_version"
FAILED = "failed"

TICKS_PERIOD_US = 1 << 30  # where time.ticks_us() wraps on both ports
MAX_PERIOD_US = 4000
MAX_SAMPLES = 8
MAX_START_DELAY_US = 5_000_000
ADC_BITS = 12
# An amplifier saturates a little short of its rails.
CLIPPED_BELOW = 8
CLIPPED_ABOVE = 4031

START_LINE = "import quadlight_firmware.app as q; q.run()"
SETTINGS_FILE = "quadlight.json"
BEACON_FILE = "quadlight.beacon"
BEACON_VERSION = 1
MAX_BEACON_MESSAGE_BYTES = 24_576


def sample_format(summed: int) -> tuple[int, int]:
    """Bits on the wire for a sum of `summed` ADC codes, and the low bits dropped to fit."""
    growth = 0
    while 1 << growth < summed:
        growth += 1
    return ADC_BITS + min(growth, 2), max(growth - 2, 0)
