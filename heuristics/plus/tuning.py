"""The constants of drp-plus. None is the user's to set."""

# A step: string removal as in SISR (Christiaens and Vanden Berghe, 2020).
MEAN_REMOVED = 10
LONGEST_STRING = 10
BLINK = 0.01
EXCHANGE_CHANCE = 0.4  # that two routes exchange their ends first
BREADTH = 20  # an insertion looks at the routes of this many near customers
WIDE_CHANCE = 0.05  # that it looks at all routes

# A round of annealing. Temperatures are in units of the mean cost from a customer to its five nearest.
HOT, COLD = 0.7, 0.015
FIRST_STEPS = 20  # of the first round, times the customers to the power 1.5
# A large plan must shed whole routes, which takes more heat and a longer first round. Both factors grow from 1.
LARGE = (250, 500)  # customers: where they start to grow, and where they stop
LARGE_HEAT, LARGE_FIRST_STEPS = 3.4, 2.0
ROUND_STEPS = 300  # of a later round, for each customer of its region
REGION = (40, 170)  # customers
BY_WALK = 0.75  # the chance that a region goes by walking distance
AFRESH = 0.6  # the chance that a region is built again from nothing
SOFTEST = 0.1  # such a round starts with the prices of broken rules cut to as little as this share
BROKEN_SHARE = 0.3  # of the steps, that may end with a given rule broken

# Links against the timetable.
TIMED_FROM = 0.6  # the part of a round after which a small misfit of the links is worth true costs
POOR_LINKS = 0.06  # the misfit above which true costs are used throughout
CAREFUL_CHANCE = 0.2  # then, the chance that a step uses them for its insertions too

# An episode: rounds in one district, and then set partitioning.
DISTRICT = (100, 200)  # customers, where tours hold USUAL_TOUR or more; the shorter they are, the more it takes
USUAL_TOUR = 6
EPISODE_STEPS = 800  # for each customer of a district of FULL_EPISODE customers or more
FULL_EPISODE = 130
SIGHTINGS = 0.03  # tours added to the pool, for each step
PIVOTS = 0.04  # that set partitioning may take, for each step
COLUMNS = 40  # that it keeps in the pool, for each customer
SHORT_TOUR = 3.5  # customers; up to this mean, the LP's prices are used to make new tours
PRICINGS = 3  # how often

# A short run, as for a warm start: its steps, times the customers to the power 1.5.
SHORT_STALL, SHORT_RUN = 60, 120
SHORT_TOURS_SHARE = 0.25  # of those, where tours are short: the first set partitioning then leaves little to gain
