"""The JSON files of UnitCommitment.jl."""
