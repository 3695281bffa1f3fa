"""Many runs at once: their design, their execution on workers, and their analysis."""
