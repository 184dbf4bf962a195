"""Lower bounds from the master and its cuts. With `inner`, all that a bound rests on."""
