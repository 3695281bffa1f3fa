"""Entities and their components, and the rules that are derived from them."""
