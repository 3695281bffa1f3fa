"""What every model of people and households shares: marrying, descent, tables of people, and invariants."""
