"""The mathematics: no HTTP, database, plotting or processes."""
