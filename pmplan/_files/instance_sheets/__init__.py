"""An instance as the sheets of a workbook, or as a folder of CSV files."""
