"""The options that choose a bench and its ports. Each defaults to None."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from .parsing import parse_number
from .scheme_options import seed_option, text_option

PortOption = Annotated[
    str | None,
    text_option("--port", "PORT", "A device such as /dev/ttyACM0 or COM3, a pyserial URL, or emu."),
]
RxPortOption = Annotated[
    str | None, text_option("--rx-port", "PORT", "A second board, which receives.")
]
LinkBenchOption = Annotated[
    Path | None,
    text_option("--bench", "FILE.toml", "Pins, and the emulator's physics.  [default: the desk]"),
]
BoardOption = Annotated[
    str | None,
    text_option(
        "--board",
        "NAME",
        "rp2040, pico, pico-w, pico2 (each Pico also with -mux), esp32 or esp32-s3."
        "  [default: as flashed]",
    ),
]
SymbolRateOption = Annotated[
    str | None,
    text_option(
        "--symbol-rate", "HZ", "Symbols a second.  [default: 62500, or what suits the board]"
    ),
]
SeedOption = Annotated[
    int | None, seed_option("Of the data and the emulator's noise.  [default: 0]")
]
TimeoutOption = Annotated[
    str | None, text_option("--timeout", "SECONDS", "How long a board may be silent.  [default: 2]")
]
BrightnessOption = Annotated[
    str | None,
    text_option(
        "--brightness", "SHARE", "Each LED's mean light, from 0 to 1.  [default: the scheme's own]"
    ),
]

Keywords = dict[str, Any]
Command = Callable[..., None]

# The keyword of the public functions and of Access, its option, and its flag if it is a number.
_ACCESS_OPTIONS: dict[str, tuple[Any, str]] = {
    "port": (PortOption, ""),
    "rx_port": (RxPortOption, ""),
    "bench": (LinkBenchOption, ""),
    "board": (BoardOption, ""),
    "symbol_rate_hz": (SymbolRateOption, "--symbol-rate"),
    "brightness": (BrightnessOption, "--brightness"),
    "seed": (SeedOption, ""),
    "timeout_s": (TimeoutOption, "--timeout"),
}


def with_access(*left_out: str) -> Callable[[Command], Command]:
    """Put the options that reach a bench in the place of a command's parameter `access`.

    The command gets those that were given, parsed, as keywords for a public function.
    """
    options = {name: each for name, each in _ACCESS_OPTIONS.items() if name not in left_out}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def call(**arguments: Any) -> None:
            access = {}
            for name, (_, flag) in options.items():
                if (value := arguments.pop(name)) is not None:
                    access[name] = parse_number(flag, value) if flag else value
            command(access=access, **arguments)

        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = []
        for own in inspect.signature(command, eval_str=True).parameters.values():
            if own.name != "access":
                parameters.append(own.replace(kind=keyword))
                continue
            for name, (option, _) in options.items():
                parameters.append(inspect.Parameter(name, keyword, default=None, annotation=option))
        call.__annotations__ = {each.name: each.annotation for each in parameters}
        call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return call

    return decorate
