"""Code that all models of people and households share: marriage, descent, tables of people, and invariants."""
