"""The log loses two harmless messages, and no others."""

import asyncio
import gc
import warnings

from bokeh.core.serialization import Deserializer
from bokeh.models import Div
from bokeh.util.warnings import BokehUserWarning
from tornado.websocket import WebSocketClosedError

from dashboards.server.quiet import silence_harmless_messages


def test_only_the_known_reference_and_the_unawaited_write_are_silenced(caplog):
    def fail(error):
        raise error

    async def write(error):
        fail(error)

    async def serve(quiet):
        loop, model = asyncio.get_running_loop(), Div()
        if quiet:
            silence_harmless_messages(loop)
        Deserializer([model]).deserialize({"type": "object", "name": "Div", "id": model.id})
        warnings.warn("something else", BokehUserWarning, stacklevel=1)
        for error in (WebSocketClosedError("unawaited"), KeyError("ours")):
            loop.create_task(write(error))
        loop.call_soon(fail, WebSocketClosedError("in a callback"))
        await asyncio.sleep(0.01)

    def messages(quiet):
        caplog.clear()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            asyncio.run(serve(quiet))
            gc.collect()
        logged = {record.exc_info[1].args[0] for record in caplog.records}
        return logged | {str(warning.message).partition(" '")[0] for warning in caught}

    kept = {"something else", "ours", "in a callback"}
    assert messages(quiet=False) >= kept | {"reference already known", "unawaited"}
    assert messages(quiet=True) & (kept | {"reference already known", "unawaited"}) == kept
