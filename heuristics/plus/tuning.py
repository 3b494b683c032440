"""The constants of drp-plus. None is the user's to set. A rate is the probability of something."""

# A step. The first three are the parameters of SISR (Christiaens and Vanden Berghe, 2020).
MEAN_REMOVED = 10  # customers
LONGEST_STRING = 10
BLINK_RATE = 0.01  # an insertion overlooks a position
TWO_OPT_STAR_RATE = 0.4  # two routes first exchange their ends
FLEET_CHANGE_RATE = 0.2  # a route first changes its fleet, if there are several
BREADTH = 20  # an insertion looks at the routes of this many neighbours
ALL_ROUTES_RATE = 0.05  # the insertions of a step look at all routes instead
ALL_ROUTES_CUSTOMERS = 500  # in a larger region that rate falls in proportion, since each such step takes longer

# A round. Temperatures are in units of the mean cost from a customer to its five nearest neighbours.
START_TEMPERATURE, END_TEMPERATURE = 0.7, 0.015
FIRST_STEPS = 20  # of the first round, times the number of customers to the power 1.5
# A large plan must shed whole routes, which takes a higher temperature and a longer first round.
LARGE = (250, 500)  # customers: where the two factors start to grow from 1, and where they reach the values below
LARGE_TEMPERATURE_FACTOR, LARGE_FIRST_STEPS_FACTOR = 3.4, 2.0
ROUND_STEPS = 300  # of a later round, for each customer of its region
REGION = (40, 170)  # the fewest and the most customers
BY_WALK_RATE = 0.75  # a region is picked by walking distance, and not by cost
RESTART_RATE = 0.6  # a region's routes are built again from nothing

# Time windows.
WINDOWS_TEMPERATURE_FACTOR = 2.0  # fewer small steps lead from one plan to another, so a round must be hotter
SPLIT_RATE = 0.1  # in place of 2-opt*, the end of a route first goes to a new robot
JOIN_WARP = 3  # 2-opt* may add so much time warp, in units of the time to a customer's five nearest neighbours
WINDOWS_BROKEN_SHARE = 0.5  # in place of BROKEN_SHARE

# With windows or couriers, a part of a good route may be so poor that no greedy repair passes through it. A careless
# repair blinks much more, and breaks ties at random.
CARELESS_RATE, CARELESS_BLINK_RATE = 0.4, 0.5
CARELESS_CUSTOMERS = 6  # with more, that rate falls in proportion, since larger plans offer other ways round

# Penalty weights.
WALKING_MULTIPLE = 10  # a metre over the range or a second late starts at this many times its cost on foot
BROKEN_SHARE = 0.3  # the weight of a rule rises if more than this share of the steps end with it broken
RESTART_WEIGHT = 0.1  # a restart cuts each weight to a random share of itself, from this up to 1

# Links against true costs. The error of the links is the share of a true cost by which they miss it.
TIMED_FROM = 0.6  # the part of a round after which even a small error is worth true costs
LARGE_ERROR = 0.06  # above this, true costs are used throughout
TIMED_INSERTION_RATE = 0.2  # a step then compares the positions of its insertions by true costs too
TIMED_INSERTION_TRIES = 4  # so many positions

# Typical links, for timetables with long waits.
LONG_WAITS = 0.05  # they are used if the usual waits add more than this share to the legs from the depots
TYPICAL_CUSTOMERS = 10  # with fewer, a whole plan may happen never to wait, and typical costs would hide it
TYPICAL_SHARE = 0.5  # of its usual wait, which a link then costs more
TYPICAL_TIMED_FROM = 0.4  # in place of TIMED_FROM
TYPICAL_END_TEMPERATURE = 0.05  # a small change can miss a bus, so a colder search would stand still
LUCK = 0.015  # a route is put to the scheduler if it would do at this share below its typical cost

# An episode.
SUBPROBLEM = (100, 200)  # the fewest and the most customers. Where tours are shorter than USUAL_TOUR, it takes more
USUAL_TOUR = 6  # customers
EPISODE_STEPS = 800  # for each customer of a subproblem of FULL_EPISODE customers or more
FULL_EPISODE = 130
POOL_ENTRIES = 0.03  # the tours that are added to the pool, for each step
PIVOTS = 0.04  # the simplex pivots that set partitioning may take, for each step
COLUMNS = 40  # the tours that stay in the pool after set partitioning, for each customer
SHORT_TOUR = 3.5  # customers. Up to this mean size, the LP's duals are used to make new tours
PRICING_ROUNDS = 3  # how often that is done

# A short run, as for a warm start: its limits in steps, times the number of customers to the power 1.5.
SHORT_STALL, SHORT_RUN = 60, 120
SHORT_TOURS_SHARE = 0.25  # of those limits, where tours are short: the first set partitioning leaves little to gain

# A first round alone, as the warm start of a search that resumes drp-plus. Its steps are a share of the usual ones.
BRIEF_SHARE = 0.25
BRIEF_CUSTOMERS = (70, 250)  # where that share starts to grow, and where it reaches 1

# Guided rounds, which start from the rounded solution of an LP over routes.
GUIDED_ROUNDS = 2  # before each episode
GUIDED_TEMPERATURE = 0.24  # in place of START_TEMPERATURE, whatever the size
GUIDED_STEPS_SHARE = 0.5  # of those of another round
GUIDED_WHOLE_RATE = 0.4  # the region is the whole plan
GUIDED_REGION = (0.3, 0.8)  # or else it has between these shares of the customers
