"""A receiver's measurements, and the broadcast clocks and delays that they are corrected with."""
