"""This package has the one reader of every table that a user brings, and the one writer of our CSV files."""

from drt_abm.tables.read import Dialect, read_table
from drt_abm.tables.table import Table, header_key
from drt_abm.tables.write import read_csv, write_csv

__all__ = ["Dialect", "Table", "header_key", "read_csv", "read_table", "write_csv"]
