"""A frame's format as a journal stores it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quadlight._maths.frames import layouts
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._maths.modulation.ofdm import Ofdm
from quadlight._maths.modulation.schemes import Scheme
from quadlight_shared import burst, stream


def format_data(layout: FrameFormat) -> dict[str, Any]:
    """All but the scheme, in JSON's types."""
    curves = None if layout.curves is None else layout.curves.tolist()
    plain = ("peak_duty", "duty_steps", "blocks", "cyclic_prefix", "layout", "brightness")
    fields = {name: getattr(layout, name) for name in plain}
    return fields | {
        "duties": layout.signal_duties.tolist(),
        "curves": curves,
        "dealt": layout.is_dealt,
    }


def stored_format(scheme: Scheme, data: Mapping[str, Any]) -> FrameFormat:
    """The inverse of `format_data`. Raises a ValueError if no format has such data."""
    try:
        duties, curves = np.array(data["duties"], dtype=int), data.get("curves")
        counts = (int(data[name]) for name in ("peak_duty", "duty_steps", "blocks"))
        made = FrameFormat(
            scheme,
            next(counts),
            next(counts),
            next(counts),
            int(data.get("cyclic_prefix", 0)),
            duties,
            data.get("layout", "dark"),
            duties.shape[1],
            data.get("brightness"),
            None if curves is None else np.array(curves, dtype=float),
            is_dealt=bool(data.get("dealt")),
        )
        if _is_possible(made):
            return made
    except (KeyError, TypeError, IndexError, OverflowError):
        pass
    raise ValueError(f"no frame of {scheme.name} has this format")


def _is_possible(layout: FrameFormat) -> bool:
    duties, curves, scheme = layout.signal_duties, layout.curves, layout.scheme
    rows = burst.MAX_SIGNAL_ROWS if isinstance(scheme, Ofdm) else len(scheme.levels)
    return bool(
        layout.layout in layouts.LAYOUTS
        and scheme.led_count <= layout.led_count <= burst.LED_COUNT
        and duties.shape == (rows, layout.led_count)
        and 0 <= duties.min() <= duties.max() <= layout.duty_steps < 1 << 16
        and 1 <= layout.peak_duty <= layout.duty_steps
        and layout.cyclic_prefix >= 0
        and 0 < layout.blocks * layout.block_slots < 1 << 16
        and (layout.layout == "dark" or layout.blocks == stream.PAYLOAD_SLOTS // layout.block_slots)
        and (not layout.is_dealt or (layout.layout == "steady" and not isinstance(scheme, Ofdm)))
        and (curves is None or curves.shape == (layout.duty_steps + 1, layout.led_count))
        and (curves is None or np.isfinite(curves).all())
        and layout.dimming.gain > 0
    )
