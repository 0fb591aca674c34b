"""`amea` with the server's time-outs divided by HURRY, and a way to make it send a large message.

A page whose title is set to a number receives that many bytes, in base64 like a download.
"""

import base64
import os
import sys

import panel as pn

from amea.cli import main
from dashboards import page
from dashboards.server import pulse, web


def build_page(build=page.build_page):
    def send(event):
        if getattr(event, "title", "").isdecimal():
            event.document.roots[0].tags = [base64.b64encode(os.urandom(int(event.title))).decode()]

    pn.state.curdoc.on_change(send)
    return build()


if __name__ == "__main__":
    hurry = int(os.environ["HURRY"])
    pulse.PING_SECONDS /= hurry
    pulse.ANSWER_SECONDS /= hurry
    pulse.SLOWEST_BYTES_A_SECOND *= hurry
    web._CLOSED_PAGE_MILLISECONDS //= hurry
    page.build_page = build_page
    sys.exit(main())
