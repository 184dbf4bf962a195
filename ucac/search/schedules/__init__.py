"""Upper bounds: commitments and their AC dispatch. Nothing here proves anything."""
