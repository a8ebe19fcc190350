"""Every kind of position."""

from cdsrisk.book.index import IndexSwap
from cdsrisk.book.instrument import Instrument
from cdsrisk.book.single_name import SingleName

INSTRUMENTS: list[type[Instrument]] = [SingleName, IndexSwap]
"""A position is of the last kind that claims it."""
