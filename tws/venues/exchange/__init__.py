"""The day exchange, under the rules that IEX filed in 2016."""
