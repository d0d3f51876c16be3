"""What a study reads: orbits, users and terrain, and what gathers them."""
