"""Playing a plan over many days on which vehicles, robots and customers do not keep to it."""
