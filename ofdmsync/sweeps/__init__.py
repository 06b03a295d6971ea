"""Monte Carlo comparisons, as independent batches whose tallies add up."""
