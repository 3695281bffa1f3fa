"""Finding the best of a study's designs within a budget."""
