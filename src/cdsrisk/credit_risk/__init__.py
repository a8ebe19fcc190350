"""Migration, default and counterparty risk."""
