"""Read users' tables from CSV, Excel, Parquet, Stata and SPSS files, and draft a scenario from them."""
