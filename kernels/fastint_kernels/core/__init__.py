"""What every method's kernels share: tiles, lines of sight, least squares, roots and compilation."""
