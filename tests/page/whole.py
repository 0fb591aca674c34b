"""A whole page over made-up results."""

from amea import Junction, Method
from dashboards.page import Page
from dashboards.state.setting import Setting
from dashboards.tabs.nrg.comparison import TEMPERATURES
from tests.io.samples import made_up_nrg
from tests.page.hand import HandSession

SETTING = Setting(Junction(U=5, bias=1.2, detuning=0.5), Method.preset("adaptive"), 0, 2, 9)


def open_page(monkeypatch, setting=SETTING, **state):
    """The session, once its tab has all results. A map is started, and cut through its last cell."""
    monkeypatch.setattr(
        "dashboards.tabs.nrg.comparison.Comparison.reference",
        lambda self, results: made_up_nrg(self.plain, TEMPERATURES, kondo_temperature=0.136),
    )
    session = HandSession(setting)
    session.state.param.update(state | {"options": {"map_rows": 3} | state.get("options", {})})
    session.page = Page(session)
    if session.state.tab == "map":
        session.view._act("start", "")
        session.view._clicked(1e6, 1e6)
    session.run()
    while any(task.kind in ("solve", "sketch") for task in session.pool.open):
        session.pool.finish(lambda task: task.kind in ("solve", "sketch"))
        session.run()
    return session
