"""Users' tables: read as people really save them, and written for spreadsheets."""
