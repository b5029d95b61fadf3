"""Where machines stand in each period, and what is made, bought and held (Shafigh 2015, part I)."""
