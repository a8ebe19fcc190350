"""Validated inputs to result tables, through the mathematics. No I/O."""
