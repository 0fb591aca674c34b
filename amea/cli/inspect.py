"""`amea inspect`: how the reader behind every upload understands a file."""

from __future__ import annotations

import argparse
import json
import sys

from amea.io import read_table
from amea.io.summary import describe, summary


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a measured spectrum or map, NRG Ljubljana output or plain columns"
    )
    parser.add_argument(
        "--dataset",
        metavar="KEY",
        help="in a file of arrays: a listed number, or a group's or an array's name",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    table = read_table(arguments.file, dataset=arguments.dataset)
    for note in table.notes:
        print(f"amea: note: {note}", file=sys.stderr)
    print(json.dumps(summary(table)) if arguments.json else describe(table))
