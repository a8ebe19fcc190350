"""Indices."""

from pydantic import field_validator

from cdsrisk.schemas.index_names import index_name
from cdsrisk.settings.section import Section


class IndexSettings(Section):
    skew_adjustment: bool = True
    """Scale the members' hazard rates until they are worth the index's quote, when looking through."""
    proxy: str | None = None
    """An index, such as `CDX IG`, that lends a name the changes which it lacks. By default its peers do."""

    @field_validator("proxy")
    @classmethod
    def _one_spelling(cls, name: str | None) -> str | None:
        return name and (index_name(name) or name)
