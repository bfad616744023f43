"""Volatility: semiparametric GARCH, Bayesian stochastic volatility, and herding."""
