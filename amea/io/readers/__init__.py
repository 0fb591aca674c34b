"""One module a format. `amea.io.tables.read_table` tries them in turn."""
