"""Stage 4: the values of a file to the tidy rows of its kind of input, with their units settled."""
