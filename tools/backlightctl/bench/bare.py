"""The yardstick: an asyncio script that does only the transfers, for `pico_tps92391`."""

from backlightctl.build import Tree

_SCRIPT = b"""
import asyncio, sys, time
from machine import I2C, Pin

i2c = I2C(0, sda=Pin(4), scl=Pin(5), freq=400_000)
Pin(6, Pin.OUT, value=1)
time.sleep_ms(10)
i2c.writeto(0x2B, b"\\x04\\x01\\x0a")
flag = asyncio.ThreadSafeFlag()
Pin(7, Pin.IN).irq(lambda _: flag.set(), Pin.IRQ_FALLING, hard=True)
word, packet = bytearray(2), bytearray(3)

async def faults():
    while True:
        await flag.wait()
        for register in (0x0E, 0x10, 0x12):
            i2c.readfrom_mem_into(0x2B, register, word)
        i2c.writeto(0x2B, b"\\x12\\x00\\x06")

async def console():
    reader = asyncio.StreamReader(sys.stdin.buffer)
    line = bytearray(12)
    print("> ")
    while True:
        await reader.readinto(line)
        packet[2] = int(line[4:6])
        i2c.writeto(0x2B, packet)

asyncio.run(asyncio.gather(faults(), console()))
"""

TREE: Tree = {"main.py": _SCRIPT}
