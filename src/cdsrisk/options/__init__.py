"""The sections of `cdsrisk.toml`."""
