"""Users' files to tidy frames.

A file passes through four stages, each a folder: `grids` turns its bytes into text, `tables` finds the rows
and columns that matter, `cells` reads each value, and `inputs` has a module for each kind of input. `files`
leads a file through them, and `vocabulary` holds the spellings that they know.
"""

from cdsrisk.readers.cells.dates import date_in_name
from cdsrisk.readers.files import hints_for, is_data_file, read_file, rows_as_written
from cdsrisk.readers.inputs.recognition import guess_kind
from cdsrisk.readers.reading import Reading

__all__ = [
    "Reading",
    "date_in_name",
    "guess_kind",
    "hints_for",
    "is_data_file",
    "read_file",
    "rows_as_written",
]
