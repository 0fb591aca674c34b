"""A file that arrives in pieces."""

import base64
import random
from types import SimpleNamespace

from amea.io.text import MAX_BYTES
from dashboards.widgets.upload import MOST_WAITING, Upload
from tests.serving import wait_until


class Receiver:
    def __init__(self):
        self.files, self._pending = [], []
        session = SimpleNamespace(soon=self._pending.append, on_close=lambda callback: None)
        self.upload = Upload(session, "test", "Upload", self.files.append, read=lambda data, name: data)

    def send(self, data, step, until=None):
        for offset in range(0, until or len(data), step):
            piece = base64.b64encode(data[offset : offset + step]).decode()
            more = offset + step < len(data)
            self.upload._handle_msg({"name": "a", "size": 5, "data": piece, "offset": offset, "more": more})

    def deliver(self):
        wait_until(lambda: self._pending).pop()()


def test_pieces_of_any_size_give_the_file_back_also_after_one_that_broke_off():
    rng, receiver = random.Random(0), Receiver()
    for _ in range(30):
        receiver.send(rng.randbytes(900), 100, until=300)
        receiver.send(data := rng.randbytes(rng.randint(1, 2000)), rng.randint(50, 700))
        receiver.deliver()
        assert receiver.files.pop() == data and not receiver.files


def test_the_limit_holds_for_the_sum_of_the_pieces_and_is_said_once():
    receiver = Receiver()
    receiver.send(bytes(MAX_BYTES + 3_000_000), 1_000_000)
    assert receiver.upload.outcome.count("the limit is 20 MB") == 1 and receiver.upload.pieces == 23
    receiver.send(b"next", 3)
    receiver.deliver()
    assert receiver.files == [b"next"]


def test_the_next_file_is_held_back_while_many_wait_and_each_keeps_its_batch():
    receiver, batches = Receiver(), []
    receiver.upload._accept = lambda data: batches.append(receiver.upload.batch)
    for number in range(MOST_WAITING):
        receiver.upload._handle_msg({"name": "a", "data": "", "first": number in (0, 5)})
    assert receiver.upload.pieces == MOST_WAITING - 1  # the browser waits for the last one's receipt
    while len(batches) < MOST_WAITING:
        receiver.deliver()
    assert receiver.upload.pieces == MOST_WAITING and batches == [1] * 5 + [2] * (MOST_WAITING - 5)
