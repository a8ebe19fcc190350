"""Statistical tests of VaR and expected shortfall forecasts."""
