"""Programs and estimates that serve only the heuristics. Nothing here proves anything."""
