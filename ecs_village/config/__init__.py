"""From a file to a checked `Scenario`, and back."""
