"""The TWS API's framing, message numbers and contracts, and one client's connection."""
