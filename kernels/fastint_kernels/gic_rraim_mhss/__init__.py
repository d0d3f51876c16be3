"""GIC, RRAIM and MHSS."""
