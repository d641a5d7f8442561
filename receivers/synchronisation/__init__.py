"""Finding a user's subframes in time and frequency, from its DMRS."""
