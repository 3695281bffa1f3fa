"""Accounts, standing orders, forecasts, and the record of every flow."""
