"""Maximum-likelihood fits of any model to catches and abundance indices."""
