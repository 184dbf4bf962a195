"""The numbers that steer the search, each with its reason. None of them can make a bound false.

Costs are in the model's units, in which a running unit costs about 1 a period. Work is in seconds
of the reference machine, as `ucac.clock` counts them. Only names that end in _S are real seconds.
"""

# The strategy

NEWTON_FROM = 20, 100  # Buses from which our NLP solver gets a first try, and a second.
HERMITIAN_FROM = 150  # Columns from which our SDP solver goes before Clarabel.
DIVE_BUSES = 40  # From here on, the network seldom accepts the master's first commitments.
FEW_BUSES = 100  # Below this, a round of SDPs costs less than a wasted MILP.
SOC_FIRST_BUSES = 600  # From here on, the SDP is too slow for the first cuts.
MANY_PERIODS = 48  # Beyond it, the LP's work grows far faster than a dive's.
JOINED_BUSES = 3000  # Periods, up to that many, times buses. Beyond it, a sweep beats one NLP.

# Accuracy

STEP_SHARE = 0.1  # Of the gap asked for: an error that one step may leave, with room for others.
RESOLUTION = 2e-7  # Of the cost: twenty times what the cone solver and Ipopt are asked for.
MARGINS_RESOLVED = 4  # No gap is pursued that is under so many of the MILP's safety margins.
MOST_RESCALINGS = 3  # Restarts on a better scale. One is usual; the limit only rules out a cycle.

# The relaxed network

LARGEST_CLIQUE = 16  # The work for a clique grows as the sixth power of its size.
POOL_CUTS = 1500  # With the next, keeps memory level over many solves.
POOL_ENTRIES = 40_000_000  # Numbers in the cuts and their evidence: 320 MB.
POOL_ISLANDS = 50  # The largest islands each start with a cut; the rest get theirs when priced.

# Cuts. Stiffness is the quadratic price of slack: a low one keeps a cut near the master's prices.

ROOT_STIFFNESS = 300.0  # The units are free there, so slack is only for what they cannot do.
PRICING_STIFFNESS = 30.0  # To find what a commitment costs.
TESTING_STIFFNESS = 3000.0  # To find whether a commitment is feasible.
PROBING_STIFFNESS = 100.0  # With no costs in the program, any positive value gives the same cut.
STIFFENING = 8.0  # From one round to the next.
STIFFEST = 1e5  # Beyond it the cone solver loses accuracy.
ROOT_TOLERANCE = 3e-4  # Of the root LP's bound: an error that the MILP's cuts make up for.
WORTH_A_ROUND = 0.2  # Of what the bound lacks. The next round gains a quarter as much.
MOST_NEEDED = 0.01  # Of the bound: the most that it is taken to lack, for that test.
ROUGH_CONES = 3e-5  # The relative error that a large cone program may keep, at most.
# In the root's cone programs, each y is pulled towards its value in the LP. The first weight is
# this share of the unit's size and start-up cost, and it grows by this factor each round.
FIRST_PULL, PULL_GROWTH = 0.1, 3.0
ROOT_BUSES = 8_000  # Periods times buses, a worker and turn. A cut serves similar periods too.
LEAST_ROOT_TURNS, LEAST_PERIODS = 3, 6  # Of a round, and of a turn: each also costs an LP.
SOC_SPEED = 3  # Without cliques, a turn can price so many times as many periods.
ROOT_ROUNDS = 4  # For each relaxation: later rounds do better at a whole commitment.
COMMITMENT_ROUNDS = 12  # Enough for the stiffness to run its whole range twice.
TESTING_ROUNDS = 4  # Infeasibility shows at once or hardly at all.
TROUBLE_ROUNDS = 6  # With only a rejected commitment's trouble spots held.
SEPARATIONS = 40  # LP solves with known rows, before new ones are priced.
FARTHEST_TANGENT = 100.0  # Of the first two. A unit with no real Pmax gets more as needed.
VIOLATED = 2e-7  # Twice the LP's feasibility tolerance: a row broken by less would change nothing.
TROUBLE_PRICE = 0.9  # Of a rejected period's highest price: a unit there is part of the trouble.
PROBES = 2  # Passes over the fractional buses. A third seldom finds anything.
PROBE_ROUNDS = 4  # Periods tried for one bus in a pass.
FRACTION = 0.02  # Of a unit. Rounding less than this gains nothing.

# The period trees

TREES_FIRST = 0.01  # With a wider gap, the trees come before the first whole MILP, and else after.
TREES_A_WORKER = 4  # In one turn. Each turn learns from the cuts and branches of those before.
CUTS_AT_ONCE = 8  # From the pool, into a period's LP.
PERIOD_NODES, PERIOD_MILPS = 200, 6  # Of a period's MILP, and how often it is solved with new cuts.
FIRST_STAGE = 4  # Nodes for each period.
STRONG_BRANCHES = 20  # Units that a node rounds down in its LP, to choose among them.
WORTH_A_TRIAL_OFF = 0.003  # Of the largest reactive income. A unit with less is not tried off.
WORTH_A_STAGE = 0.05  # Of what the bound lacks. After a stage that gains less, the MILP has a turn.

# The master MILP

ROUGH_GAP = 2e-3  # For MILPs that only look for a commitment.
MIP_SHARE_OF_GAP = 1 / 8  # Of the open gap: the MILP's own gap is then not what keeps it open.
MIP_SHARE_OF_GOAL = 1 / 2  # Of the gap asked for: the least that a MILP is asked to close.
PROVING_GAP = 0.02  # Below this gap, the MILP's own heuristics cost more than they find.
# After this much work, or so many times the run's so far, a MILP gives up its best point for cuts.
MASTER_TURN, MASTER_SHARE = 120, 3
NEAR_BEST = 1 / 3  # Of the way from the bound to the target. A MILP stops for cuts at such a point.
RUNNERS_UP = 4  # A MILP's other points that are cut at once; each would cost a MILP to find again.
MOST_VISITS = 10  # Each visit to a commitment cuts it more finely, up to the solvers' accuracy.
WITNESSES = 8  # Checked schedules, the latest, that every learnt row is tested against.
NEAR_ROOT = 10  # Tolerances from the root bound within which a warm start may close the gap.

# Schedules

WATCH_FROM = 0.9  # The share of a limit from which the NLP includes it.
LEAST_PENALTY = 100.0  # On slack: far above usual prices, yet easy for the NLP solvers.
PENALTY_OVER_COST = 10  # Times the dearest marginal cost, since losses and congestion add to it.
DEAR = 1e3  # A device at this price is left out of an NLP's first try.
LAST_RESORT = 100  # Times the penalty, when slack may only have been cheaper than a real dispatch.
REMEMBERED_BUSES = 1_000_000  # Windows times buses, of solved NLPs.
NEAR_BINDING = 1e-3  # A ramp this near its limit would break once its neighbours are joined.
HOLDING_WEIGHT = 10.0  # A solved period that is moved must be solved again.
WIDENINGS = 3  # Of a sweep's rejected period: seven periods outlast nearly every ramp.
USUAL_RUN_H = 12.0  # Before any run is known, a start's cost is spread over so many hours.
TRACE = 1e-3  # Of a unit, or of a unit's output: less is an interior-point solver's residue.
LEAST_SURCHARGE = 0.05  # Of a unit's size, so that one with no fixed cost is not free.
DIVE_ROUNDS = ((0.5, 0.4), (2.0, 0.2), (8.0, 0.05))  # Surcharges, and fractions switched on.
LAST_ROUND = (30.0, TRACE)  # Only what the network needs is used, and all of that is switched on.
LAST_ROUNDS = 4  # Each opens fewer periods; more would be a cycle.
DIVE_SHARE = 0.3  # Of the time limit. Rounds that only save cost stop here, to leave a dispatch.
COMPLETIONS = 4  # Dives from a rejected commitment, before the repair has a turn.
MOVE_ROUNDS = 4  # Of column generation. Later ones mostly repeat moves.
MOST_MOVES = 150  # Kept from one round to the next, so that their MILP takes about a second.
MOVES_GAP, MOVES_NODES = 0.1, 30  # The linearised network is less accurate than this.
FEWER_MOVES = 0.7  # The share of the moves allowed next, after a trial that saved nothing.
KEPT_PENALTY = 0.25  # The share of a descent's penalties that is kept when it stalls.
WORTH_A_TRIAL = 0.2  # Of the run's tolerance: the least saving that a set of moves must promise.
STALLS = 3  # Of a descent, before it ends.
POLISHES = 3  # Of a swept dispatch: one for each third of the pairs of periods.
DESCENT_MISSES = 3  # Trials that gain too little to catch up with the best schedule.
FRESH_MOVES = 4  # Enough for a swap of units.
ROUNDING_NODES = 100  # A neighbourhood that needs more is the master's job.
ROUNDING_GAP = 1e-4  # The least that a rounding MILP is asked to close.
ROUNDING_SHARE = 1 / 3  # Of the time left: the rest is for dispatch and repair.
ROUNDINGS_FIRST = 2  # Times the run so far, for cuts at rounded points before the first MILP.
ROUNDING_MISSES = 2  # Roundings that find nothing to cut, before the whole MILP has its turn.
MANY_CHOICES = 300  # From here on, a MILP stopped at ROUNDING_NODES leaves much to gain.
WINDOW_PERIODS, WINDOW_STEP = 5, 3  # A rounding's windows overlap, so a start can cross an edge.
REPAIR_ATTEMPTS = 30  # Beyond these the tangents mostly contradict each other.
REPAIR_SHARE = 1 / 4  # Of the run so far, once there is a schedule.
FRUITLESS_SHARE = 0.08  # Of the run so far, for all the repairs that find nothing better.
FREE_ATTEMPTS = 2  # Repairs that may switch units off, on a large network.
LOADED = 0.9  # The share of its rating from which a branch gets a row in the repair.
RATING_MARGIN = 0.01  # Of a rating that stopped the NLP: the linear row is only an estimate.
SLACK_MARGIN = 0.1  # Of a rejected period's slack, asked for on top.
SHUNT_LOSS = 1e-4  # Of a dispatch's cost. If the nearest steps lose no more, they stand.
SHUNT_TURNS = 4  # In which a window's shunts are held. Each takes two NLPs.

# Outages

# The plain case gives only a bound, cuts and a start. After its first schedule it gets this much
# work, or as much as it has had, but no more than this share of what the time limit allows.
PLAIN_TURN, PLAIN_SHARE = 10.0, 1 / 8
PLAIN_MOST_TIME = 1 / 3  # Of the seconds left, on a machine far slower than the reference.
NEW_OUTAGES = 3  # Modelled at once, or as many as are already. Curing one often cures others.
PRICED_OUTAGE = 1e-3  # Of a usual price: from here on an outage binds.
FLOW_WATCH = 0.7  # The share of a limit, in a failed power flow, from which its NLP includes it.

# The inner algorithms

FREE_VISITS = 2  # So many too-cheap commitments are left alone: a better schedule may outdo them.
INNER_SHARE = 0.2  # Of the run so far, for one turn: the master may have moved on by then.
INNER_ROOM = 5  # Times the run's tolerance, so half the gap asked for: what all proofs may leave.
TIGHTENED_PAIRS = 4  # By OBBT, a round and period: more are mostly tightened by these anyway.
ROUGH_RANGES = 1e-4  # The error that OBBT's large cone programs may keep: ranges are far wider.
PARTITIONED_PAIRS = 8  # By Algorithm 2, a round and period.
WORTH_TIGHTENING = 0.1  # The share of a node's gap or ranges that a round of OBBT must take off.
KEPT_SLACK = 0.15  # Of a rejected period's, in a conflict. With less, the proof grows long.
CONFLICT_TURNS = 3  # After so many, the proof of the whole pattern is the better bet.
FIRST_NODES, NODES_AN_NLP = 4, 8  # A tree tries an NLP at its first nodes, and then now and again.
TANGENT_ROUNDS = 30  # Of outer approximation in (Mf), for a MILP solver without cones.

# The method as published

PAPER_MIP_GAP = 1e-3
PAPER_PATIENCE = 5  # Iterations without progress before the MIP gap is cut by ten.

# Turns and workers

LEAST_TURNS = 0.25  # The least share of the work for schedules, and for bounds, at the root.
FADING = 0.25  # The share of its rate of progress that either keeps after a turn without any.
SHORTEST_TURN = 2.0  # Less work than this is lost in setting up.
COMPANION_ROOM = 1.5  # A MILP runs so many times the last step's work before it waits for the next.
WORTH_PROCESSES_S = 2.0  # About what it costs to start them.
WORTH_SENDING_S = 0.03  # A shorter task is quicker done than pickled.
MOST_PROCESSES = 8  # Each holds its own numba and Ipopt, some 200 MB.
GRACE_S = 3.0  # For a solver to notice a stop, before it is left behind.
DIAGNOSIS_WORK = 30  # To name the cause of an infeasible case, which is proven by then.
