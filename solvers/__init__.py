"""The mathematics: no HTTP, database, plotting or processes."""

from solvers import released

released.install()
