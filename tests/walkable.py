"""The access rules as a yes or no, for the tests of streets."""

from instances.formats.osm.access import way_rule


def is_walkable(tags):
    rule = way_rule(tags, step_free=False)
    return rule is not None and not rule.closed_by
