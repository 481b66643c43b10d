"""Looking addresses up on a server that the user names."""

from milkrun.geocoding.geocoder import PROTOCOLS, Geocoder, GeocoderError

__all__ = ["PROTOCOLS", "Geocoder", "GeocoderError"]
