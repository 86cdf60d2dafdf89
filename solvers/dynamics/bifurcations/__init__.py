"""How equilibria and cycles change with a parameter or an effort. `analysis` puts the stages together."""
