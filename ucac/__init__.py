"""Unit commitment under full AC power flow, with a proven optimality gap."""
