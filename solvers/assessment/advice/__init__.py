"""Stock status and next year's catch options, from a fit."""
