"""Harvest strategies compared on an ensemble of possible futures."""
