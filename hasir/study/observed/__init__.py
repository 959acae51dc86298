"""Reading a time series from a CSV file, however it was typed or saved."""
