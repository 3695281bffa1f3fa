"""Adapters that let one model's systems run in another's village.

They only translate between the two models, and hold none of either model's rules.
"""
