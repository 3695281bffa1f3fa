"""Examples of adapting the village, to copy and change. They are not in the paper, and their values are invented."""
