"""A workspace's published figures, for a notebook or a script. It starts no Prefect and takes no lock."""

from cdsrisk.notebook.published import Published

__all__ = ["Published"]
