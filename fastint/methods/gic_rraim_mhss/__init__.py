"""The three architectures of Walter et al., Proc. IEEE 96(12), 2008."""
