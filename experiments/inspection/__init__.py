"""One drop, drawn for each receiver."""
