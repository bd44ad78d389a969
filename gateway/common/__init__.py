"""What every other package may use: the agencies, errors, languages, the log and the metrics."""
