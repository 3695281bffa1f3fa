"""Results, their folders, and export."""
