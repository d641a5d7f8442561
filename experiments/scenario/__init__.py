"""Keys, scenario files, the names of blocks and users' own code."""
