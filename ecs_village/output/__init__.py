"""Hold a run's results, store them in folders, and export them."""
