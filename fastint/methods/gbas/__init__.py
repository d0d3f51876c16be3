"""Ground-based augmentation: GAST C, D, D1 and E."""
