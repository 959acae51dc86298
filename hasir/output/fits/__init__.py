"""A calibration as an archive, as tables and as a figure."""
