"""The dashboard, for `panel serve app.py`."""

from dashboards.page import build_page

build_page().servable(title="amea")
