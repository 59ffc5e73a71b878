"""The stream's hot loops, for chips that cannot run thumb_loops.py. These define what they do."""

import binascii
from array import array

from quadlight_shared.viper import micropython, ptr8, ptr16, ptr32

CRC = array("I", (0,))


def add_to_crc(message: memoryview, start: int, end: int, crc: array) -> None:
    crc[0] = binascii.crc32(message[start:end], crc[0])


@micropython.viper
def decode_digits(text: ptr8, chars: int) -> int:
    """Replace the digits of dense.py by their bytes. Returns 0 at a control key or a `#`."""
    held = 0
    held_bits = 0
    read = 0
    written = 0
    while read < chars:
        value = 0
        place = read + 2
        while place >= read:
            char = text[place]
            if char < 51:
                return 0
            value = value * 204 + char - 51 - (char >> 7)
            place -= 1
        read += 3
        held |= (value & 0x7FFFFF) << held_bits
        held_bits += 23
        while held_bits >= 8:
            text[written] = held & 0xFF
            written += 1
            held >>= 8
            held_bits -= 8
    return 1


@micropython.viper
def deal_deck(labels: ptr8, box: ptr8, key: ptr8, mask: int) -> int:
    """Write 256 labels, each as often as any other, in the order that three bytes of `key` give."""
    place = 0
    while place < 256:
        labels[place] = box[box[(box[place ^ key[0]] + key[1]) & 0xFF] ^ key[2]] & mask
        place += 1
    return place


@micropython.viper
def put_labels(codes: ptr16, data: ptr8, job: ptr32) -> int:
    """Cut `data` into labels, top bit first, and write them into runs of slots.

    job: bits a label, the row of label 0, then each run's first slot and end, then a 0.
    """
    bits = job[0]
    held = 0
    spare = 0
    mask = (1 << bits) - 1
    row = job[1]
    used = 0
    run = 2
    while job[run]:
        slot = job[run]
        end = job[run + 1]
        while slot < end:
            spare -= bits
            if spare < 0:
                held = ((held << 8) | data[used]) & 0xFFFF
                spare += 8
                used += 1
            codes[slot] = ((held >> spare) & mask) + row
            slot += 1
        run += 2
    return used


@micropython.viper
def look_up(plane: ptr32, codes: ptr16, words: ptr32, count: int) -> int:
    """Write each slot's pair of duties. `count` is even."""
    slot = 0
    while slot < count:
        plane[slot] = words[codes[slot]]
        slot += 1
    return count


@micropython.viper
def sum_rounds(samples: ptr16, periods: int, channels: int, rounds: int) -> int:
    """Sum each photodiode's samples of a period. The sums replace the first samples."""
    stride = channels * rounds
    start = 0
    written = 0
    while start < periods * stride:
        end = start + stride
        round_end = start + channels
        while start < round_end:
            total = 0
            other = start
            while other < end:
                total += samples[other]
                other += channels
            samples[written] = total
            written += 1
            start += 1
        start = end
    return written


@micropython.viper
def drop_bits(values: ptr16, count: int, bits: int) -> int:
    """Take the lowest `bits` off each value. `count` is a multiple of 4."""
    index = 0
    while index < count:
        values[index] = values[index] >> bits
        index += 1
    return count


@micropython.viper
def pack_values(values: ptr16, packet: ptr16, job: ptr32) -> int:
    """Pack values from the lowest bit. Returns 0 if one does not fit, and else 1.

    job: how many (a multiple of 16), the floor to take off, bits a value (at most 15).
    """
    count = job[0]
    floor = job[1]
    bits = job[2]
    held = 0
    held_bits = 0
    index = 0
    written = 0
    while index < count:
        value = values[index] - floor
        if value >> bits:
            return 0
        held |= value << held_bits
        held_bits += bits
        if held_bits >= 16:
            packet[written] = held & 0xFFFF
            written += 1
            held >>= 16
            held_bits -= 16
        index += 1
    return 1
