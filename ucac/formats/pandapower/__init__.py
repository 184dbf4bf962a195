"""pandapower networks: objects, and JSON and Excel files."""
