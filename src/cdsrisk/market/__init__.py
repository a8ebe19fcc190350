"""What is known on a date: quotes, curves, rates, exchange rates and ratings. No I/O."""
