"""The sizes of the search in parts, in customers. None is the user's to set."""

PART = 500  # of the first plan, and the least of a pass
COMPANY = 1000  # those of the near tours that are planned anew, to take in customers whom the savings routes leave out

# Each part wastes about half a route, so the first pass takes parts as large as the memory and the time allow.
LARGEST_PART = 3400  # its network takes about a gigabyte. Parts that are searched at once share that memory
PART_FOR_A_STEP = 10  # the size that is worth building, for each step that a customer is going to get
LEAST_FOR_A_THREAD = 1200  # smaller parts would lose more than further threads gain
LATER_PART = 1000
PART_WITH_DAYS = 500  # where robots reload

TOURS_A_PART = 8  # where tours are long, a part is larger so that it holds so many
LONGEST_TOUR = 400  # where the mean tour is longer, even the largest part has too few tours to improve them
