"""Hints about input files."""

from cdsrisk.options.section import Section


class Source(Section):
    """What some files do not say themselves."""

    files: str
    """A pattern of paths under the inputs folder, such as `quotes/italy*.csv`."""
