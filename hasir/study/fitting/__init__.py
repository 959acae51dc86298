"""The parts of a calibration: the target file, the search and the verdict on it."""
