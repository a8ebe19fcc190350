"""Users' files to tidy frames."""
