"""Faults that a user can put right. Each message names the place, the cause and the remedy."""


class CdsRiskError(Exception):
    """A refusal or failure that is shown as its message alone, with exit code 1."""


class SettingsError(CdsRiskError):
    """`cdsrisk.toml` or a command's option cannot be used."""


class InputError(CdsRiskError):
    """An input file cannot be used. Trying again cannot help until the file or the settings change."""


class ModelError(CdsRiskError, ValueError):
    """A model was given arguments for which it has no answer."""


class ResultError(CdsRiskError):
    """A computed table broke its declaration, so nothing was published."""


class LateDataError(CdsRiskError):
    """The business date has no quotes yet."""


class UnfinishedFileError(InputError, LateDataError):
    """An input file is still being written, or was cut short. A scheduled run looks at it again."""


class StoreError(CdsRiskError):
    """The workspace cannot be read or written."""
