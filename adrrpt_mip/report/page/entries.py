"""The lines of an itinerary, as a person reads them."""

import dataclasses

from adrrpt_mip.report.itinerary import Outing, Stage


def entries(outing: Outing) -> list[Stage]:
    """Return a route's stages without its walks of 0 m. The waits on either side of one become a single wait."""
    kept: list[Stage] = []
    for stage in outing.stages:
        if stage.activity == "walk" and not stage.metres:
            continue
        if kept and kept[-1].activity == stage.activity == "wait":
            kept.append(dataclasses.replace(stage, start=kept.pop().start))
        else:
            kept.append(stage)
    return kept
