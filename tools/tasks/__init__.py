"""The tasks behind `python run.py` and `make`. They use only the standard library."""
