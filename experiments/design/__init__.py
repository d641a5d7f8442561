"""Weights for the covariances in a user's file."""
