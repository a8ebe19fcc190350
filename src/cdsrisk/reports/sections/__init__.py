"""A module for each section of the page: `section(data)` builds it, and each plot returns a figure."""
