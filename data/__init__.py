"""Cases, settings and the records that stages hand to each other."""
