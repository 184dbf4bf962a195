"""The true network: its admittances, its limits and its states."""
