"""The search for the receiver of least power that reaches a throughput."""
