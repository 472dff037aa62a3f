"""One reader for every table that an office saves."""
