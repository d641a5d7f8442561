"""The engine: the loop over subframes, propagation, the two domains, noise and metrics."""
