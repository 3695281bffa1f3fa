"""Pages of figures: the report, and the live explorer."""
