"""A table and a figure of each analysis. Only `figures` imports Matplotlib, and only workers import it."""
