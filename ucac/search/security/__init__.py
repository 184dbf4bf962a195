"""The state after each outage: found, or shown not to exist."""
