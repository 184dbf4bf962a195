"""The model of the devices: its layout, its data, and windows of its periods."""
