"""What the methods that give levels epoch by epoch have in common."""
