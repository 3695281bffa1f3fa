"""Who was hurt, by how much, why, and for how long: each household beside its twin in another scenario."""
