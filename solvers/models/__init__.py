"""What a fishery is: expressions, the catalogue, economics and the symbolic form."""
