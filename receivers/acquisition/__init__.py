"""How the base station acquires the CSI of the beams."""
