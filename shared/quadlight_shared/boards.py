"""Board profiles: default wiring, and the wiring that each board can and cannot have."""

RP2_CHIPS = ("rp2040", "rp2350")
PWM_SLICES = {"rp2040": 8, "rp2350": 12}


class Profile:
    """One kind of board. `reserved` says why a pin that the chip has cannot be used."""

    def __init__(
        self,
        chip: str,
        led_pins: list[int],
        photodiode_pins: list[int],
        mux_pins: list[int],
        output_pins: list[int],
        adc_pins: list[int],
        reserved: dict[int, str],
    ) -> None:
        self.chip = chip
        self.led_pins = led_pins
        self.photodiode_pins = photodiode_pins
        self.mux_pins = mux_pins
        self.output_pins = output_pins
        self.adc_pins = adc_pins
        self.reserved = reserved


def _rp2(chip: str, photodiode_pins: list[int], mux_pins: list[int], reserved: dict) -> Profile:
    return Profile(chip, _LEDS, photodiode_pins, mux_pins, _OUTPUTS, _FOUR, reserved)


def _all(pins: list[int], reason: str) -> dict[int, str]:
    return {pin: reason for pin in pins}


# The RP2 profiles share these lists, which spares a board's heap.
_LEDS, _OUTPUTS = [2, 3, 4, 5], list(range(30))
_FOUR, _THREE, _ONE, _MUX = [26, 27, 28, 29], [26, 27, 28], [26], [6, 8]
_PICO = _all([23, 24, 25], "is not on the header")
_PICO[29] = "measures VSYS and is not on the header"
_PICO_W = _all([23, 24, 25, 29], "belongs to the radio")
_ESP32 = _all([6, 7, 8, 9, 10, 11], "belongs to the flash memory")
_ESP32.update(_all([16, 17], "belongs to the flash or PSRAM of some modules"))
_ESP32.update(_all([1, 3], "is the serial port"))
_ESP32.update(_all([0, 2, 5, 12, 15], "sets the boot mode"))
_ESP32_S3 = _all(list(range(26, 38)), "belongs to the flash or PSRAM")
_ESP32_S3.update(_all([19, 20, 43, 44], "is a serial port"))
_ESP32_S3.update(_all([0, 3, 45, 46], "sets the boot mode"))

PROFILES = {
    "rp2040": _rp2("rp2040", _FOUR, [], {}),
    "pico": _rp2("rp2040", _THREE, [], _PICO),
    "pico-mux": _rp2("rp2040", _ONE, _MUX, _PICO),
    "pico-w": _rp2("rp2040", _THREE, [], _PICO_W),
    "pico-w-mux": _rp2("rp2040", _ONE, _MUX, _PICO_W),
    "pico2": _rp2("rp2350", _THREE, [], _PICO),
    "pico2-mux": _rp2("rp2350", _ONE, _MUX, _PICO),
    "esp32": Profile(
        "esp32",
        [18, 19, 21, 22],
        [32, 33, 34, 35],
        [],
        [4, 13, 14, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33],
        [32, 33, 34, 35, 36, 37, 38, 39],
        _ESP32,
    ),
    "esp32-s3": Profile(
        "esp32s3",
        [15, 16, 17, 18],
        [4, 5, 6, 7],
        [],
        list(range(22)) + list(range(38, 49)),
        list(range(1, 11)),
        _ESP32_S3,
    ),
}


def chip_of(machine: str) -> str:
    """The chip named in `sys.implementation._machine`, or "" if quadlight does not know it."""
    name = machine.split(" with ")[-1].replace("-", "").lower()
    if name == "esp32" or name[:9] in ("esp32pico", "esp32d2wd", "esp32unic"):
        return "esp32"
    for chip in ("rp2040", "rp2350", "esp32s3"):
        if name.startswith(chip):
            return chip
    return ""


def default_board(machine: str) -> str:
    """The likeliest profile. Boards with four ADC pins commonly run the Pico's image."""
    if "Pico W" in machine:
        return "pico-w"
    boards = {"rp2040": "rp2040", "rp2350": "pico2", "esp32": "esp32", "esp32s3": "esp32-s3"}
    return boards.get(chip_of(machine), "")


def pwm_slice(pin: int) -> int:
    """The RP2 PWM slice of a pin below GP32."""
    return (pin >> 1) & 7


def check_wiring(
    board: str, led_pins: list[int], photodiode_pins: list[int], mux_pins: list[int]
) -> None:
    """Raise a ValueError that names the first pin which `board` cannot use so."""
    profile = PROFILES[board]
    is_rp2 = profile.chip in RP2_CHIPS
    prefix = "GP" if is_rp2 else "GPIO"
    if len(led_pins) > 4:
        raise ValueError(f"led_pins takes at most 4 pins, not {len(led_pins)}")
    if len(photodiode_pins) > 4:
        raise ValueError(f"photodiode_pins takes at most 4 pins, not {len(photodiode_pins)}")
    if mux_pins and not is_rp2:
        raise ValueError(f"{board} has four ADC pins and takes no mux_pins")
    if mux_pins and (len(mux_pins) != 2 or len(photodiode_pins) != 1):
        raise ValueError("a multiplexer needs 2 mux_pins (S0, S1) and 1 of photodiode_pins")
    strangers = [pin for pin in photodiode_pins if pin not in profile.adc_pins]
    if strangers:
        usable = [pin for pin in profile.adc_pins if pin not in profile.reserved]
        names = ", ".join(f"{prefix}{pin}" for pin in strangers)
        verb = "are not usable ADC inputs" if len(strangers) > 1 else "is not a usable ADC input"
        raise ValueError(f"{names} {verb} on {board}; use {usable}")
    pins = led_pins + mux_pins + photodiode_pins
    for pin in pins:
        if pin in profile.reserved:
            raise ValueError(f"{prefix}{pin} {profile.reserved[pin]} on {board}")
        if pins.count(pin) > 1:
            raise ValueError(f"{prefix}{pin} is named twice")
        if pin not in photodiode_pins and pin not in profile.output_pins:
            raise ValueError(f"{prefix}{pin} is not an output on {board}")
    if is_rp2:
        _check_slices(profile.chip, led_pins, mux_pins)


def _check_slices(chip: str, led_pins: list[int], mux_pins: list[int]) -> None:
    outputs = led_pins + mux_pins
    for index, pin in enumerate(outputs):
        for other in outputs[:index]:
            if pwm_slice(pin) == pwm_slice(other) and (pin in mux_pins or pin & 1 == other & 1):
                raise ValueError(f"GP{other} and GP{pin} share one PWM output; move one of them")
    # Each slice that drives LEDs takes a second slice to pace it.
    if 2 * len({pwm_slice(pin) for pin in led_pins}) + len(mux_pins) > PWM_SLICES[chip]:
        raise ValueError(f"led_pins {led_pins} take too many PWM slices; use pairs such as 2, 3")
