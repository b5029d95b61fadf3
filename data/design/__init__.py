"""The cases of the design studies, and the tables of their designs."""
