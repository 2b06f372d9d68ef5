"""The command line: parsing, completing, reading back and running what is typed."""
