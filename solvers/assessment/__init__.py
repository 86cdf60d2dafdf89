"""From data to advice: fits, reference points and projections."""
