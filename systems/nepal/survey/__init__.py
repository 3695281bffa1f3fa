"""A real village's tables: their columns, what makes them impossible, and writing a village in their shape."""
