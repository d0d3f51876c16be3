"""A search for the station's place: `[gbas.siting]`."""
