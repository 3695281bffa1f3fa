"""One run: stepping it, recording it, checking it, editing it and copying it."""
