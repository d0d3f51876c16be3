"""The figures that any method's results can have, and the drawing tools that methods share."""
