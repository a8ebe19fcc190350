"""Users' files to tidy frames.

A file becomes grids of text (`formats`). In a grid, `blocks` finds the tables, and `panels` works out which
columns are keys and which are series. `observations` turns those into a row for each value, and each kind's
module settles the units. Lists of things go through `records` instead, and matrices through `matrices`.
"""

from cdsrisk.readers.files import hints_for, is_data_file, read_file, rows_as_written
from cdsrisk.readers.kinds import guess_kind
from cdsrisk.readers.reading import Reading

__all__ = ["Reading", "guess_kind", "hints_for", "is_data_file", "read_file", "rows_as_written"]
