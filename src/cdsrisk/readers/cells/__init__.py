"""Stage 3: one cell to a date, a number, a code or the facts that a heading states."""
