"""From a scenario to finished drops: cases, workers and resuming."""
