"""Runs `sc3` in this process."""

import csv
from typing import NamedTuple

from sc3_allocator.cli.main import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


def sc3(capsys, *words):
    status = main([str(word) for word in words])
    return Run(status, *capsys.readouterr())


def csv_rows(text):
    return list(csv.DictReader(text.splitlines()))
