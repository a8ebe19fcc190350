"""Every kind of position."""

from cdsrisk.book.index import IndexSwap
from cdsrisk.book.instrument import Instrument
from cdsrisk.book.options import IndexOption
from cdsrisk.book.single_name import SingleName
from cdsrisk.book.tranches import Tranche

INSTRUMENTS: list[type[Instrument]] = [SingleName, IndexSwap, Tranche, IndexOption]
"""A position is of the last kind that claims it."""
