"""The one reader of data files: delimited text and .xlsx, as people really save them."""

from nextevent_compiler.data.options import (
    SECONDS_IN,
    TableOptions,
    add_table_options,
    table_options,
    unit_named,
)
from nextevent_compiler.data.reader import Column, read_numbers, read_numeric_columns
from nextevent_compiler.data.sheet import TableError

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
