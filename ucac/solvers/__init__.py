"""HiGHS, Gurobi, Clarabel, Ipopt and our two interior-point solvers, behind `backend.Backend`."""
