"""Studies: scenarios, the runner, results and figures."""
