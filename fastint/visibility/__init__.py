"""Which satellites each user can use: masks, terrain, attitude, start-up and outages."""
