# mypy: ignore-errors
# ruff: noqa: F821, ANN001, ANN201
"""portable_loops.py in ARMv6-M assembly, up to six times as fast. Other chips cannot import it.

`data` gives the instructions that MicroPython's assembler lacks.
"""

import binascii
from array import array

CRC = array("I", range(257))  # the CRC so far, then the table
for _byte in range(256):
    CRC[1 + _byte] = binascii.crc32(bytes((_byte,)), 0xFFFFFFFF) ^ 0xFFFFFFFF


@micropython.asm_thumb
def add_to_crc(r0, r1, r2, r3):
    add(r2, r2, r0)
    add(r0, r0, r1)
    add(r1, r3, 4)
    ldr(r5, [r3, 0])
    mvn(r5, r5)
    sub(r6, r2, 4)  # the last place for a whole word
    label(BYTE)
    ldrb(r4, [r0, 0])
    add(r0, 1)
    eor(r5, r4)
    b(LAST)
    label(WORD)
    data(2, 0xC810)  # ldmia r0!, {r4}
    eor(r5, r4)
    # Each line takes a byte: uxtb r4, r5; lsl r4, 2; ldr r4, [r1, r4]; lsr r5, 8; eor r5, r4
    data(2, 0xB2EC, 0x00A4, 0x590C, 0x0A2D, 0x4065)
    data(2, 0xB2EC, 0x00A4, 0x590C, 0x0A2D, 0x4065)
    data(2, 0xB2EC, 0x00A4, 0x590C, 0x0A2D, 0x4065)
    label(LAST)
    data(2, 0xB2EC, 0x00A4, 0x590C, 0x0A2D, 0x4065)
    cmp(r0, r6)
    bhi(TAIL)
    lsl(r4, r0, 30)
    beq(WORD)
    label(TAIL)
    cmp(r0, r2)
    bcc(BYTE)
    mvn(r5, r5)
    str(r5, [r3, 0])


@micropython.asm_thumb
def decode_digits(r0, r1):
    add(r1, r1, r0)
    mov(r12, r1)  # the end of the digits
    mov(r1, r0)  # where the next byte goes
    mov(r2, 0)  # bits held
    mov(r3, 0)  # how many
    label(THREE)
    mov(r4, 0)  # their value
    mov(r5, 2)
    label(DIGIT)
    mov(r7, 204)
    mul(r4, r7)
    data(2, 0x5D46)  # ldrb r6, [r0, r5]
    lsr(r7, r6, 7)
    sub(r6, 51)
    bmi(STRAY)
    add(r4, r4, r6)
    sub(r4, r4, r7)
    sub(r5, 1)
    bpl(DIGIT)
    lsl(r4, r4, 9)
    lsr(r4, r4, 9)
    lsl(r4, r3)
    orr(r2, r4)
    add(r3, 15)
    label(BYTE)
    strb(r2, [r1, 0])
    add(r1, 1)
    lsr(r2, r2, 8)
    sub(r3, 8)
    bpl(BYTE)
    add(r3, 8)
    add(r0, 3)
    data(2, 0x4560)  # cmp r0, r12
    bcc(THREE)
    mov(r0, 1)
    b(END)
    label(STRAY)
    mov(r0, 0)
    label(END)


@micropython.asm_thumb
def deal_deck(r0, r1, r2, r3):
    ldrb(r4, [r2, 0])
    ldrb(r5, [r2, 1])
    ldrb(r6, [r2, 2])
    mov(r2, 255)
    label(CARD)
    mov(r7, r2)
    eor(r7, r4)
    data(2, 0x5DCF)  # ldrb r7, [r1, r7]
    add(r7, r7, r5)
    data(2, 0xB2FF)  # uxtb r7, r7
    data(2, 0x5DCF)  # ldrb r7, [r1, r7]
    eor(r7, r6)
    data(2, 0x5DCF)  # ldrb r7, [r1, r7]
    and_(r7, r3)
    data(2, 0x5487)  # strb r7, [r0, r2]
    sub(r2, 1)
    bpl(CARD)


@micropython.asm_thumb
def put_labels(r0, r1, r2):
    ldr(r3, [r2, 0])  # bits a label
    ldr(r7, [r2, 4])
    mov(r12, r7)  # the row of label 0
    mov(r4, 0)  # bits held
    mov(r5, 0)  # how many
    label(RUN)
    add(r2, 8)
    ldr(r7, [r2, 0])
    lsl(r7, r7, 1)
    beq(END)
    ldr(r6, [r2, 4])
    push({r0, r2})
    lsl(r6, r6, 1)
    add(r6, r6, r0)  # the run's end
    add(r0, r0, r7)
    mov(r2, r12)
    b(TEST)
    label(SLOT)
    sub(r5, r5, r3)
    bpl(ENOUGH)
    ldrb(r7, [r1, 0])
    add(r1, 1)
    lsl(r4, r4, 8)
    orr(r4, r7)
    add(r5, 8)
    label(ENOUGH)
    mov(r7, r4)
    lsr(r7, r5)
    add(r7, r7, r2)
    strh(r7, [r0, 0])
    sub(r7, r7, r2)
    lsl(r7, r5)
    eor(r4, r7)
    add(r0, 2)
    label(TEST)
    cmp(r0, r6)
    bcc(SLOT)
    pop({r0, r2})
    b(RUN)
    label(END)


@micropython.asm_thumb
def look_up(r0, r1, r2, r3):
    lsl(r3, r3, 1)
    add(r3, r3, r1)
    label(PAIR)
    ldrh(r4, [r1, 0])
    ldrh(r5, [r1, 2])
    lsl(r4, r4, 2)
    lsl(r5, r5, 2)
    data(2, 0x5914)  # ldr r4, [r2, r4]
    data(2, 0x5955)  # ldr r5, [r2, r5]
    data(2, 0xC030)  # stmia r0!, {r4, r5}
    add(r1, 4)
    cmp(r1, r3)
    bcc(PAIR)


@micropython.asm_thumb
def sum_rounds(r0, r1, r2, r3):
    lsl(r2, r2, 1)  # bytes a round
    mul(r3, r2)  # bytes a period
    mov(r4, r0)  # where the next sum goes
    label(PERIOD)
    push({r1, r3})
    add(r3, r3, r0)  # the period's end
    add(r1, r0, r2)  # its first round's end
    label(CHANNEL)
    ldrh(r5, [r0, 0])
    add(r6, r0, r2)
    label(ROUND)  # there are at least two
    ldrh(r7, [r6, 0])
    add(r5, r5, r7)
    add(r6, r6, r2)
    cmp(r6, r3)
    bcc(ROUND)
    strh(r5, [r4, 0])
    add(r4, 2)
    add(r0, 2)
    cmp(r0, r1)
    bcc(CHANNEL)
    mov(r0, r3)
    pop({r1, r3})
    sub(r1, 1)
    bne(PERIOD)


@micropython.asm_thumb
def drop_bits(r0, r1, r2):
    lsl(r1, r1, 1)
    add(r1, r1, r0)
    mov(r3, 0)
    mvn(r3, r3)
    lsr(r3, r3, 16)
    lsr(r3, r2)
    lsl(r4, r3, 16)
    orr(r3, r4)  # the bits that stay, in both halves
    label(FOUR)
    ldr(r4, [r0, 0])
    ldr(r5, [r0, 4])
    lsr(r4, r2)
    lsr(r5, r2)
    and_(r4, r3)
    and_(r5, r3)
    data(2, 0xC030)  # stmia r0!, {r4, r5}
    cmp(r0, r1)
    bcc(FOUR)


@micropython.asm_thumb
def pack_values(r0, r1, r2):
    ldr(r7, [r2, 0])
    lsl(r7, r7, 1)
    add(r7, r7, r0)
    data(2, 0x46BE)  # mov lr, r7: the end of the values, which are taken two at a time
    ldr(r7, [r2, 4])
    lsl(r6, r7, 16)
    orr(r7, r6)
    neg(r7, r7)
    mov(r12, r7)  # minus the floor, in both halves
    ldr(r3, [r2, 8])  # bits a value
    mov(r2, 1)
    lsl(r2, r3)
    sub(r2, 1)
    lsl(r6, r2, 16)
    orr(r2, r6)
    mvn(r2, r2)  # the bits that a value must not have, in both halves
    mov(r4, 0)  # bits held
    mov(r5, 0)  # how many
    label(PAIR)
    data(2, 0xC840)  # ldmia r0!, {r6}
    data(2, 0x4466)  # add r6, r12
    tst(r6, r2)
    bne(MISFIT)
    lsr(r7, r6, 16)
    data(2, 0xB2B6)  # uxth r6, r6
    lsl(r7, r3)
    orr(r6, r7)
    mov(r7, r6)
    lsl(r7, r5)
    orr(r4, r7)
    lsl(r7, r3, 1)
    add(r5, r5, r7)
    cmp(r5, 32)
    bcc(NEXT)
    data(2, 0xC110)  # stmia r1!, {r4}
    sub(r5, 32)
    sub(r7, r7, r5)
    lsr(r6, r7)
    mov(r4, r6)
    label(NEXT)
    data(2, 0x4570)  # cmp r0, lr
    bcc(PAIR)
    mov(r0, 1)
    cmp(r5, 0)
    beq(END)
    strh(r4, [r1, 0])
    b(END)
    label(MISFIT)
    mov(r0, 0)
    label(END)
