"""Schedule by evolving lists of steps with their machines (Shafigh 2015, 7.3)."""
