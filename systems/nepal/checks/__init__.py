"""The Nepal model's part of `ecs-village check`: which values matter most, and whether a short run is plausible."""
