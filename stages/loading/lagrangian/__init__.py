"""Loading by Lagrangian relaxation (Savaş 1995, chapter 6)."""
