"""Indices: their terms, their members on a date, and histories in which no roll or default is a move."""
