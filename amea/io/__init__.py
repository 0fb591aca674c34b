"""Reading users' files and writing results."""

from amea.io.tables import Table, read_table

__all__ = ["Table", "read_table"]
