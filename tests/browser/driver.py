"""Drives the dashboard in Chromium as a user would, and reads back what its plots hold."""

import re
import shutil
from contextlib import contextmanager
from urllib.parse import parse_qs, urlencode, urlsplit

import numpy as np
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 180_000  # The first solve may have to wait for the kernels to compile.
QUICK = {"bias_points": 3, "phonon_cutoff": 2}
"""A setting whose whole dI/dV curve takes about a second."""

expect.set_options(timeout=PATIENCE_MS)

READ_SOURCE = """(card, name) => {
  const plain = (value) => typeof value === "object" ? Array.from(value, plain) : value
  const source = card.figure.renderers.map((r) => r.data_source).find((s) => s.name === name)
  return Object.fromEntries([...source.columns()].map((column) => [column, plain(source.get_column(column))]))
}"""

# Waits by watching: on a busy machine Bokeh can leave a view's `ready` pending for good.
READ_FRAMES = """async (cards) => {
  const read = () => cards.map((card) => {
    const { width, height } = Bokeh.index.find_one(card.figure).frame.bbox
    return [card.dataset.plot, [width, height]]
  })
  let last = null
  for (let still = 0, round = 0; still < 4 && round < 200; round++) {
    await new Promise((resolve) => setTimeout(() => requestAnimationFrame(resolve), 20))
    const now = String(read())
    still = now === last ? still + 1 : 0
    last = now
  }
  return read()
}"""


@contextmanager
def chromium():
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        yield browser
        browser.close()


class Dashboard:
    """One browser tab. `problems` collects console errors and requests to any other host."""

    def __init__(self, browser, url, size=(1280, 720), phone=False):
        self.url, self.problems = url, []
        self.context = browser.new_context(
            viewport={"width": size[0], "height": size[1]}, is_mobile=phone, has_touch=phone
        )
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("console", self._logged)
        self.page.on("pageerror", lambda error: self.problems.append(f"script: {error}"))
        self.page.on("request", self._requested)
        self.page.on("websocket", self._requested)

    def _logged(self, message):
        if message.type == "error":
            self.problems.append(f"console: {message.text} {message.location.get('url', '')}")

    def _requested(self, request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.netloc != urlsplit(self.url).netloc:
            self.problems.append(f"another host: {request.url}")

    def open(self, **query):
        reply = self.page.goto(self.url + ("?" + urlencode(query, doseq=True) if query else ""))
        assert reply.ok, reply.text()
        self.wait_until_shown()
        return self

    def wait_until_shown(self):
        shown = self.page.locator("header nav").or_(self.page.get_by_text("Traceback (most recent")).first
        assert "Traceback" not in shown.inner_text(), shown.inner_text()
        self.page.wait_for_function(
            "location.search === `?${document.documentElement.dataset.query}` && !document.body.inert"
        )

    def close(self):
        self.page.close(run_before_unload=True)
        self.context.close()

    @property
    def query(self):
        return {name: values[-1] for name, values in parse_qs(urlsplit(self.address).query).items()}

    @property
    def address(self):
        return self.page.evaluate("location.href")

    def wait_for(self, **values):
        """Wait until the server has taken these values: it then writes them in the address."""
        self.page.wait_for_function(
            "(pairs) => pairs.every(([k, v]) => new URLSearchParams(location.search).get(k) === v)",
            arg=[[name, str(value).removesuffix(".0")] for name, value in values.items()],
        )

    def control(self, selector):
        """An element of the sidebar, with its section opened."""
        element = self.page.locator(selector)
        element.evaluate("(node) => node.closest('details')?.setAttribute('open', '')")
        return element

    def type(self, name, text):
        field = self.control(f"input[name='{name}']")
        field.select_text()
        field.press_sequentially(str(text))  # Real keys: `fill` would get past a field that swallows them.
        field.press("Enter")

    def set(self, **values):
        """Type or choose each value, and wait until the server has it."""
        for name, value in values.items():
            if self.page.locator(f"select#{name}").count():
                self.control(f"select#{name}").select_option(value)
            else:
                self.type(name, value)
            self.wait_for(**{name: value})

    def grab(self, name):
        """Press the mouse on a slider's knob. Gives a function that moves it to a share of the length."""
        slider = self.control(f"input#{name}")
        slider.scroll_into_view_if_needed()
        box = slider.bounding_box()

        def move(share):
            self.page.mouse.move(box["x"] + 8 + share * (box["width"] - 16), box["y"] + box["height"] / 2)

        move(slider.evaluate("(s) => (s.value - s.min) / (s.max - s.min)"))
        self.page.mouse.down()
        return move

    def drag(self, name, fraction):
        """Move a slider with the mouse to this share of its length, and let go."""
        self.grab(name)(fraction)
        self.page.mouse.up()

    def button(self, name):
        """By its words, whether or not it states a cost behind them."""
        words = re.escape(name).replace("/", r"\/")
        return self.page.get_by_role("button", name=re.compile(rf"^{words}( \(≈ .*\))?$"))

    def tab(self, key):
        self.page.locator(f"[data-action='tab {key}']").click()
        self.wait_for(tab=key)

    def panel(self, key):
        self.page.locator(f"[data-action='panel {key}']").click()

    @property
    def status(self):
        return self.page.locator(".status:visible")

    @property
    def notices(self):
        return self.page.locator(".notice")

    @property
    def legend(self):
        return self.page.locator("[data-legend]")

    def frames(self):
        """The width and height of each visible plot's frame, by its key, once the layout is at rest."""
        return dict(self.page.locator("[data-plot]:visible").evaluate_all(READ_FRAMES))

    def settle(self):
        """Wait until the open tab's status bar has no work left."""
        expect(self.status.locator("[data-work='idle']")).to_be_attached()
        expect(self.page.locator("[data-outdated]:visible")).to_have_count(0)
        return self

    def plot(self, key):
        """The card of a plot; it holds .title, .quality, .legend, .verdict, .note and the axis labels."""
        return self.page.locator(f"[data-plot='{key}']")

    def source(self, key, name):
        """The columns of one of a plot's sources: lines, points, bands or marks."""
        return self.plot(key).evaluate(READ_SOURCE, name)

    def curves(self, key):
        """Each line's (x, y) by its label."""
        lines = self.source(key, "lines")
        return {
            label: (np.array(x, float), np.array(y, float))
            for label, x, y in zip(lines["label"], lines["xs"], lines["ys"], strict=True)
        }

    def pixel(self, key, x, y):
        """Where a point of a plot is on the screen."""
        return self.plot(key).evaluate(
            """(card, [x, y]) => {
              const view = Bokeh.index.find_one(card.figure)
              const box = view.el.getBoundingClientRect()
              return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
            }""",
            [x, y],
        )
