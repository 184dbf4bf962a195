"""Compiled functions of the AC network, for Ipopt."""
