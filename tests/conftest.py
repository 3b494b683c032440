import csv
import re
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")

# A shell's background job ignores SIGINT, and so would the processes to which the tests send Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)


def reference_cases(folder):
    """Yield the file and the row of optima of each reference case that has no prices and no turnaround."""
    optima = SHARED / folder / "optima.csv"
    for row in csv.DictReader(optima.read_text().splitlines()) if optima.is_file() else []:
        path = SHARED / folder / f"{row['instance']}.json"
        if not re.search(r'"(prices|price|skip_price|turnaround_s|money)"', path.read_text()):
            yield path, row


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    if not (SHARED / "cases").is_dir():
        pytest.skip("no reference data beside the checkout")
    return SHARED
