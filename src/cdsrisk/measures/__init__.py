"""A folder for each question that is asked of a book. Each answers with `Results`. No I/O."""
