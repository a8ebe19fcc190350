"""Every kind of position."""

from cdsrisk.book.instrument import Instrument
from cdsrisk.book.single_name import SingleName

INSTRUMENTS: list[type[Instrument]] = [SingleName]
"""A position is of the last kind that claims it. Reference contracts are of the first."""
