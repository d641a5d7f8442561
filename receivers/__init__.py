"""The base station: lens, beam selection, combiners, estimators and detectors."""
