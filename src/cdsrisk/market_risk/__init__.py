"""Market VaR and expected shortfall."""
