"""Rating hazards and transition matrices."""
