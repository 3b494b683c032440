import re
import tomllib
from collections import Counter
from pathlib import Path

import pytest

import adrrpt_mip as ad
from adrrpt_mip.study.design.study import plan_study
from instances.formats.instance_json import parse_instance

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = [ROOT / "notebooks/README.md", *sorted((ROOT / "notebooks").glob("*.ipynb"))]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize(
    "page",
    [
        "docs/api.md",
        "docs/library.md",
        "docs/money.md",
        "docs/simulation.md",
        pytest.param("README.md", marks=pytest.mark.slow),
    ],
)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["result"].status == "optimal"


def test_the_example_study_is_valid_and_its_change_changes_the_cost():
    runs = plan_study(tomllib.loads(blocks("docs/studies.md", "toml")[0])).runs
    assert {run.arm for run in runs} == {"cold", "drp"}
    (setting,) = {key for run in runs for key in run.case.changed}
    changed = next(run.case.settings[setting] for run in runs if run.case.changed)
    rome = ad.example("rome-8")
    assert ad.solve(rome.replace(**{setting: changed})).cost > ad.solve(rome).cost


def test_the_example_instance_can_be_solved():
    instance = parse_instance(blocks("docs/formats.md", "json")[0], "")
    assert ad.solve(instance, objective="travel").cost_s == 1200


@pytest.mark.parametrize("page", [*PAGES, *NOTEBOOKS], ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def anchors(text):
    """The anchors that GitHub gives a page's headings."""
    prose = re.sub(r"^```.*?^```", "", text, flags=re.DOTALL | re.MULTILINE)
    seen, found = Counter(), set()
    for heading in re.findall(r"^#{1,6} +(.+?) *$", prose, re.MULTILINE):
        words = re.sub(r"\]\([^)]*\)", "", heading).lower()
        anchor = re.sub(r"[^\w -]", "", words).replace(" ", "-")
        found.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
        seen[anchor] += 1
    return found


def test_anchors_are_made_as_on_github():
    text = "# What `auto` picks\n```sh\n# a comment\n```\n## Ctrl-C, and [more](a.md)\n## Cuts\n### Cuts\n"
    assert anchors(text) == {"what-auto-picks", "ctrl-c-and-more", "cuts", "cuts-1"}


@pytest.mark.parametrize("page", [*PAGES, *NOTEBOOKS], ids=lambda page: page.name)
def test_links_lead_to_headings(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]*)\)", page.read_text(encoding="utf-8"))
    paths = {file: page.parent / (file or page.name) for file, _ in links}
    # A missing file fails test_links_lead_to_files.
    known = {file: anchors(path.read_text(encoding="utf-8")) for file, path in paths.items() if path.exists()}
    assert [f"{file}#{anchor}" for file, anchor in links if file in known and anchor not in known[file]] == []


@pytest.mark.parametrize("page", ["architecture.md", "glossary.md"])
def test_the_files_and_names_that_a_page_on_the_code_gives_exist(page):
    folders = ("adrrpt_mip", "heuristics", "separation", "instances", "tests", "benchmarks")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    paths = "".join(f"{path.as_posix()}\n" for path in files)
    words = set(re.findall(r"\w+", "".join(path.read_text(encoding="utf-8") for path in files)))
    quoted = re.findall(r"`([\w./]+)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    named_paths = [text for text in quoted if text.endswith((".py", "/"))]
    names = [word for text in quoted if text not in named_paths for word in text.split(".")]
    assert len(names) > 50
    assert [text for text in named_paths if f"/{text}" not in paths] == []
    assert [name for name in names if name not in words] == []
