"""What can be done with any model: run, optimise, calibrate, sweep, replicate."""
