"""A slow line between a browser and a server on loopback."""

import socket
import threading
import time
from contextlib import suppress


class Throttle:
    """Forwards to `port` at `rate` bytes a second each way, shared by all connections.

    A rate of None is unlimited, and 0 passes nothing but keeps the connections open, like a pulled cable.
    """

    def __init__(self, port, rate=None):
        self.rate, self.passed = rate, {"up": 0, "down": 0}
        self._target = ("127.0.0.1", port)
        self._turns = {"up": threading.Lock(), "down": threading.Lock()}
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._listener]
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}/"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.rate = None
        for each in self._sockets:
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                browser, server = self._listener.accept()[0], socket.create_connection(self._target)
                self._sockets += [browser, server]
                for way in ((browser, server, "up"), (server, browser, "down")):
                    threading.Thread(target=self._forward, args=way, daemon=True).start()

    def _forward(self, source, sink, way):
        with suppress(OSError):
            while data := source.recv(16_384):
                with self._turns[way]:
                    while (rate := self.rate) == 0:
                        time.sleep(0.01)
                    time.sleep(len(data) / rate if rate else 0)
                    self.passed[way] += len(data)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)
