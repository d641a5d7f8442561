"""What runs the figure scripts, judges their claims and writes the report."""
