"""Where a topography can come from: heads, source regions and their likelihoods."""
