"""Tables in workbooks and CSV files, as people save them. Readers start at grid.py."""
