"""Tables and time series from CSV files and workbooks, as people save them."""
