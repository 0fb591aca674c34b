"""Reading users' files and writing results."""

from amea.io.band_files import read_band
from amea.io.files import check_output, draw, load, save, show
from amea.io.tables import Table, read_table

__all__ = ["Table", "check_output", "draw", "load", "read_band", "read_table", "save", "show"]
