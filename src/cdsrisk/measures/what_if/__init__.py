"""The book's risk and limits with some trades added."""

from cdsrisk.measures.what_if.question import WhatIf

__all__ = ["WhatIf"]
