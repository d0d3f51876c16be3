"""Announced satellite outages: GPS NANUs, Satellite Outage Files and Galileo NAGUs. All times are UTC."""

from fastint.inputs.notices.amendments import Announcements
from fastint.inputs.notices.loading import read_notices

__all__ = ["Announcements", "read_notices"]
