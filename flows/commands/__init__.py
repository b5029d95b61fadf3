"""The commands of `fmsplan`, and what they print. flows/cli.py puts them together."""
