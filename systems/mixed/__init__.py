"""Adapters that let one model's systems run in another's village. They translate, and hold no rule of either."""
