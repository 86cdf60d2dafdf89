"""Delivery: HTTP, jobs, reports and the command line. No mathematics."""
