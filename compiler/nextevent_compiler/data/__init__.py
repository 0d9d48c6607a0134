"""The one reader of data files: delimited text and .xlsx, as people really save them."""

from nextevent_compiler.data.cells import kind_of
from nextevent_compiler.data.names import identifiers, names_an_id
from nextevent_compiler.data.options import (
    SECONDS_IN,
    TableOptions,
    add_table_options,
    table_options,
    unit_named,
)
from nextevent_compiler.data.reader import (
    choose_column,
    numeric_columns,
    read_numbers,
    total_notes,
)
from nextevent_compiler.data.sheet import TableError
from nextevent_compiler.data.table import MOST_GROUPS, Column, Rows, Table, open_table, table_of

__all__ = [
    "MOST_GROUPS",
    "SECONDS_IN",
    "Column",
    "Rows",
    "Table",
    "TableError",
    "TableOptions",
    "add_table_options",
    "choose_column",
    "identifiers",
    "kind_of",
    "names_an_id",
    "numeric_columns",
    "open_table",
    "read_numbers",
    "table_of",
    "table_options",
    "total_notes",
    "unit_named",
]
