"""The constants of drp-plus where robots reload. None is the user's to set. A rate is the probability of something."""

# A step.
MEAN_REMOVED = 10  # customers
LONGEST_STRING = 8
BLINK_RATE = 0.02  # an insertion overlooks a place
CARELESS_RATE, CARELESS_BLINK_RATE, CARELESS_CUSTOMERS = 0.5, 0.5, 6  # as in `plus.tuning`
EXCHANGE_RATE = 0.2  # routes first change robots
RESHAPE_RATE = 0.05  # a route is first reversed, split or joined to the next
RUIN_AFTER_A_MOVE_RATE = 0.4
FIRST_OPENING = 0.1  # while a first roster is built
TIME_PRICE = 2.0  # times what a robot costs for each second of the day: the most that an insertion charges

# A round. Temperatures are in the units of `plus.tuning`.
START_TEMPERATURE, END_TEMPERATURE = 5.0, 0.15
COOLEST_START = 0.25  # of that temperature: a later round starts at a random share, from this up to 1
FIRST_STEPS = 30  # for each customer, of each round in which the number of robots is settled
ROUND_STEPS = 300  # of a later round, for each customer of its region
GROWTH = 0.15  # of all the steps so far: a round over the whole plan has at least so many
LEAST_STEPS = 1000
REGION = (40, 150)  # the fewest and the most customers
OTHER_ROBOTS_RATE = 0.4  # a later round has a robot fewer or more
LEAST_PROMISE = 0.03  # such a round is made even if that number has been far worse
AFRESH_RATE = 0.15  # a round does not start from the best plan for its robots
ABSENCE_GROWTH = 1.2  # of the penalty of a customer who must be served, for each stage that ends without them

# A short run, as for a warm start: its limits in steps for each customer.
SHORT_STALL, SHORT_RUN = 600, 1500
