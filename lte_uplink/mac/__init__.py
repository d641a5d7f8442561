"""What to send: link adaptation, HARQ, and the mapping from symbol errors to throughput."""
