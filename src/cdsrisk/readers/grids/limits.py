"""The largest inputs that are read. Each is checked before the work that it bounds."""

from typing import NamedTuple

from cdsrisk.errors import InputError


class Limit(NamedTuple):
    most: int
    of: str

    def check(self, label: str, found: int) -> None:
        if found > self.most:
            raise InputError(
                f"{label} is over the limit of {self.most:,} {self.of}. Split it into smaller files, "
                "or delete what lies outside the table."
            )


FILE_BYTES = Limit(2_000_000_000, "bytes in a file, once unpacked")
WORKBOOK_BYTES = Limit(1_000_000_000, "bytes in a workbook, once unpacked")
COLUMNS = Limit(20_000, "columns")
FILE_CELLS = Limit(400_000_000, "cells in a file")
SHEET_CELLS = Limit(40_000_000, "cells in the used range of a sheet")
