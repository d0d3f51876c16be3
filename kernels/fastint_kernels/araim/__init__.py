"""ARAIM's protection levels and monitor."""
