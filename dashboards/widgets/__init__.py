"""Controls, status bar, notices and theme: the parts that tabs and panels share."""
