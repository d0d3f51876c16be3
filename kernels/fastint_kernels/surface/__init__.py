"""The GBAS/INS filter and the levels on the airport surface."""
