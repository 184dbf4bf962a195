"""The only modules that import HiGHS, Gurobi, Clarabel and Ipopt."""
