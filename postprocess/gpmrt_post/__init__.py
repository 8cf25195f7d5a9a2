"""Reads and plots the results of gpmrt."""

from gpmrt_post.errors import InputError
from gpmrt_post.reader import Run, Snapshot, read_table

__all__ = ["InputError", "Run", "Snapshot", "read_table"]
