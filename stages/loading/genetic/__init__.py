"""Select and load lots by evolving the sequence in which they are offered (Tiwari and Vidyarthi 2000)."""
