"""The fastest form of the hottest loops that this chip can run."""

try:
    from .thumb_loops import (
        CRC,
        add_to_crc,
        deal_deck,
        decode_digits,
        drop_bits,
        look_up,
        pack_values,
        put_labels,
        sum_rounds,
    )
except SyntaxError:  # "invalid micropython decorator"
    from .portable_loops import (
        CRC,
        add_to_crc,
        deal_deck,
        decode_digits,
        drop_bits,
        look_up,
        pack_values,
        put_labels,
        sum_rounds,
    )

__all__ = (
    "CRC",
    "add_to_crc",
    "deal_deck",
    "decode_digits",
    "drop_bits",
    "look_up",
    "pack_values",
    "put_labels",
    "sum_rounds",
)
