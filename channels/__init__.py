"""Propagation: the channel models that a link can run on."""
