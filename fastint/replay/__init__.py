"""A receiver's own measurements through a method's monitor, with the real error beside the protection level."""
