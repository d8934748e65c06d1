"""Offer both flows of `coopnc live` a little more than they can carry, until Ctrl-C."""

import socket
import time
from contextlib import suppress

DATAGRAM = bytes(1400)
MBIT_S = {("127.0.0.1", 5000): 42, ("127.0.0.1", 5001): 26}

sent, started = dict.fromkeys(MBIT_S, 0), time.monotonic()
with socket.socket(type=socket.SOCK_DGRAM) as sock, suppress(KeyboardInterrupt):
    while True:
        time.sleep(0.002)
        for address, rate in MBIT_S.items():
            while sent[address] < rate * 1e6 / 8 * (time.monotonic() - started):
                sent[address] += sock.sendto(DATAGRAM, address)
