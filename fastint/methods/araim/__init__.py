"""Advanced RAIM, by multiple-hypothesis solution separation."""
