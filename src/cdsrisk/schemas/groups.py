"""How the names of sectors and regions are matched."""

import re


def group_key(label: str) -> str:
    """The same for labels that differ only in case, spacing or a closing full stop."""
    return re.sub(r"\s+|\.\s*$", "", label.casefold())
