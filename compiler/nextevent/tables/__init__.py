"""The one reader of data files: delimited text and .xlsx, as people really save them."""

from nextevent.tables.options import (
    SECONDS_IN,
    TableOptions,
    add_table_options,
    table_options,
    unit_named,
)
from nextevent.tables.reader import Column, read_numbers, read_numeric_columns
from nextevent.tables.sheet import TableError

__all__ = [
    "SECONDS_IN",
    "Column",
    "TableError",
    "TableOptions",
    "add_table_options",
    "read_numbers",
    "read_numeric_columns",
    "table_options",
    "unit_named",
]
