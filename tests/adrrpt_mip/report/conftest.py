import os
import shutil

import pytest

import adrrpt_mip as ad
from tests.town import FEED, MARKUP, import_town

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """One robot rides to two customers and another walks to a third. Names look like markup, formulas and TeX."""
    customers = (
        f"id,name,lat,lon,demand,service_min\n007,{MARKUP},45.061,9.001,2,5\n=1+1,,45.059,9.012,3,1.5\n"
        "near,Café,45.001,8.98,4,1\n"
    )
    tables = {"stops": FEED["stops"].replace("Docks", MARKUP), "routes": FEED["routes"].replace(",1,", f",@{MARKUP},")}
    folder = tmp_path_factory.mktemp("town")
    return import_town(folder, tables, customers=customers, capacity=5, name=f"$\\oops$ {MARKUP}").instance


@pytest.fixture(scope="session")
def solved(town):
    return ad.solve(town)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium on PATH or in $CHROMIUM")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a report offline. The page may neither raise an error nor ask for anything but itself."""
    page, trouble = browser.new_page(offline=True, viewport={"width": 1280, "height": 900}), []
    address = (tmp_path / "page.html").as_uri()
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("request", lambda request: request.url == address or trouble.append(request.url))

    def open_report(instance, result, **extras):
        ad.write_report(instance, result, tmp_path / "page.html", **extras)
        page.goto(address)
        return page

    yield open_report
    page.close()
    assert not trouble
