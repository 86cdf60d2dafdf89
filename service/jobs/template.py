"""Imported only by the process from which workers are forked, so that the solvers are loaded just once."""

from service.jobs import process

process.follow_parent()
process.load_solvers()
