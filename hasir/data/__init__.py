"""Reading users' data files, however they were typed or saved."""
