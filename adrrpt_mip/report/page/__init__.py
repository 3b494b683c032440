"""The HTML page. It is drawn here, in full; its scripts only pick out a robot, move the map and place its labels."""
