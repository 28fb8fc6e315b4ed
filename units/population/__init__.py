"""Crystallizers with a population balance: kinetics and their fit, the steady state, and the course in time."""
