"""What `ecs-village check` says of a village: which values matter most in it, and whether a short run is plausible."""
