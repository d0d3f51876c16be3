"""Noise and multipath measured as code minus carrier, along arcs of unbroken tracking."""
