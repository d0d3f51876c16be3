"""Models of range errors that more than one method uses."""
