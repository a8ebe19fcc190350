"""Users' files to tidy frames."""

from cdsrisk.readers.files import hints_for, is_data_file, read_file, rows_as_written
from cdsrisk.readers.reading import Reading

__all__ = ["Reading", "hints_for", "is_data_file", "read_file", "rows_as_written"]
