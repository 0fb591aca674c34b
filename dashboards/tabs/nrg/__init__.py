"""The NRG tab: AMEA against NRG at zero bias, and against users' own NRG files."""
