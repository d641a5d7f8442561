"""How the station learns the beams."""
