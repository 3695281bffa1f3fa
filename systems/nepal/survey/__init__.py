"""Read and check a real village's survey for the Nepal model, and write a simulated village as survey tables."""
