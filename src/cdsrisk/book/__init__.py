"""What is held on a date: positions, their instruments, and the scopes that add them up. No I/O."""
