import json
from pathlib import Path

import pytest

from instances.examples import example
from instances.formats import read_instance
from instances.network.network import build_network
from instances.network.plans import Tour
from instances.network.scheduler import Scheduler
from instances.runtime.errors import InputError
from tests.harbour import harbour, harbour_data
from tests.random_instances import random_instance

TEXT = json.dumps(harbour_data(), indent=1, ensure_ascii=False)


@pytest.mark.parametrize("instance", [harbour(), example("rome-8"), *map(random_instance, range(8))], ids=str)
def test_what_is_written_is_read_back(instance, tmp_path):
    instance.write(tmp_path / "copy.json")
    assert read_instance(tmp_path / "copy.json") == instance


def test_a_file_of_version_2_keeps_its_meaning():
    instance = read_instance(Path(__file__).with_name("harbour-with-windows.json"))
    assert [customer.windows for customer in instance.customers] == [
        ((36000, 39600), (28800, 29700)),
        ((35730, 35730),),
        None,
    ]
    # Out at 09:36:50 for the ferry at 09:40. At the quay at 10:04:20 for the one at 10:16, and home at 10:23:10.
    assert Scheduler(build_network(instance)).cost(Tour(0, (1, 0, 2))) == 46 * 60 + 20


def test_notes_are_kept_and_no_notes_leave_no_trace(tmp_path):
    harbour(notes=["One.", "Two."]).replace(robots=1).write(path := tmp_path / "copy.json")
    assert read_instance(path).notes == ("One.", "Two.")
    harbour().write(path)
    assert "notes" not in json.loads(path.read_bytes())


def test_a_rounding_is_refused(tmp_path):
    harbour().write(path := tmp_path / "harbour.json")
    with pytest.raises(InputError, match=r"harbour\.json: --round is for VRPLIB files"):
        read_instance(path, round="round")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows(encoding, tmp_path):
    (tmp_path / "saved.txt").write_text(TEXT, encoding=encoding, newline="\r\n")
    assert read_instance(tmp_path / "saved.txt") == harbour()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("PK\3\4\0\0", "is not a text file"),
        (TEXT[:-2], "the file ends too soon"),
        (TEXT.replace('"version": 1,', '"version": 1'), "line 4, column 2: not valid JSON: expecting ',' delimiter"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", 'must be a JSON object with "format"'),
        (TEXT.replace("adrrpt-instance", "adrrpt-result"), "format: must be 'adrrpt-instance', not 'adrrpt-result'"),
        (TEXT.replace('"version": 1', '"version": 3'), "reads version 1 or 2, not 3"),
        (TEXT.replace('"demand": 2', '"demand": 2, "windows": [["08:00", 930]]'), "window 1: closes at 00:15:30"),
        (TEXT.replace('"demand": 2', '"demand": 2, "windows": [[9, 12]]'), "window 1: opens: 9 is not a time"),
        (TEXT.replace('"demand": 2', '"demand": 2, "demand": 1'), "'demand' stands twice in the object with id 'a'"),
        (TEXT.replace('"demand": 2', '"demand": ' + "9" * 5000), "too many digits"),
        (TEXT.replace('"08:00"', "8"), "start: 8 is not a time"),
        (TEXT.replace('"09:00"', "32400"), "trips[0] (id 'out'): repeat: until: 32400 is not a time"),
        (TEXT.replace('"08:12"', "29520"), "call 2: arrival: 29520 is not a time"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_file_is_named_with_the_place_and_the_cause(text, message, tmp_path):
    (tmp_path / "bad.json").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        read_instance(tmp_path / "bad.json")
    assert str(caught.value).startswith(f"{tmp_path / 'bad.json'}: ")
    assert message in str(caught.value)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(InputError, match="over the limit of 1,024 MiB"):
        read_instance(tmp_path / "huge.json")
