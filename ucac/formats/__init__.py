"""Reading and writing files: a module or a folder a format."""
