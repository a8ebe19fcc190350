"""Stage 2: the tables in a grid, and what each of their rows and columns holds."""
