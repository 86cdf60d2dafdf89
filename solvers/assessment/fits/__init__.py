"""Fits of any model to catches and abundance indices, with or without process noise."""
