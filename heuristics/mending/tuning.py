"""The constants of the search that mends a plan. None is the user's to set."""

# A step.
SLACKS = 3  # the widenings of a day's cutoff, each fourfold, before the step's own is tried
HEEDLESS_RATE = 0.4  # a step's insertions count only a random share of the prices of change

# A round. Its heat is a share of the start temperature of `days.tuning`.
FIRST_HEAT = 0.1
HEAT = (0.05, 0.4)  # of a later round: the least and the most
FIRST_STEPS = 40  # for each customer near a change
ROUND_STEPS = 60  # of a later round, for each customer of its region
LEAST_STEPS = 400
STAGES, MOST_STAGE_STEPS = 25, 200
REGION = (25, 120)  # the fewest and the most customers
OTHER_ROBOTS_RATE = 0.25  # a later round has a robot fewer or more
SIZE_NOISE = 2.0  # the robot that is given up has the fewest customers, after each count is raised up to so many times

# The search.
FIRST_SHARE = 0.25  # of the time or the iterations: the most for the first round
FRESH_SHARE = 0.2  # of the time that is left then, for a search from nothing
FRESH_SHARE_IF_NEEDED = 0.9  # the same if change is free, or no plan was found
STALL = 2000  # steps for each customer without a better plan, which end a search that has a time limit
LEAST_CUSTOMERS = 10  # a search stalls no sooner than with so many
