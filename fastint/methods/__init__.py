"""One folder for each method: its settings, reference, adapter, summary and figures."""
