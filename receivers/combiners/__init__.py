"""Designs for the network that combines beams into RF chains."""
