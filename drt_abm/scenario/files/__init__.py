"""These modules read, check and write the files of a scenario folder."""
