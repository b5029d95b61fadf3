"""From orders to lots: their sizes, and what one lot can do in an empty cell."""
