"""Receivers, compasses and sounders that speak NMEA 0183."""

PROVIDES = {"sensor": {"nmea": "drivers.nmea.sensor:NmeaSensor"}}
