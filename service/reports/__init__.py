"""A table, a figure and a report of each analysis. Only `figures` imports Matplotlib, and only in workers."""
