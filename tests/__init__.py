"""This is a regular package, so that the `tests` which sippy installs does not hide it."""
