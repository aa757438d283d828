"""The database setting, and what SQLite must be and do."""

import sqlite3

import pytest
from sqlalchemy import text

from app.settings import StartupError
from app.store.postgres import connection_arguments
from app.store.urls import parse_url
from tests.support.store import Store


@pytest.mark.parametrize(
    ("place", "host", "port"),
    [
        ("a:1/db", "a", 1),
        ("[::1]:1/db", "::1", 1),
        ("a:1,b:2/db", "a,b", "1,2"),
        ("a:1,b/db", "a,b", "1,"),
        ("a,b/db", "a,b", None),
        ("[::1]:1,[::2]:2/db", "::1,::2", "1,2"),
        ("a,[::2]/db", "a,::2", ","),
        ("%2Frun%2FPG/db", "/run/PG", None),
        ("/db?host=a,b&port=1", "a,b", "1,1"),
        ("/db?host=a:1&host=b:2", "a,b", "1,2"),
    ],
)
def test_hosts_are_read_as_libpq_writes_them(place, host, port):
    found = connection_arguments(parse_url(f"postgres://me:p,w%40@{place}"))
    assert (found["user"], found["password"], found["dbname"]) == ("me", "p,w@", "db")
    assert (found["host"], found.get("port") or None) == (host, port)
    assert found.get("target_session_attrs") == ("read-write" if "," in host else None)


@pytest.mark.parametrize("place", ["a:x,b:2/db", "/db?host=a,b,c&port=1,2"])
def test_hosts_that_make_no_sense_are_refused_plainly(place):
    with pytest.raises(StartupError, match="not a URL"):
        parse_url(f"postgresql://{place}")


def test_an_sqlite_without_returning_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(StartupError, match=r"needs 3\.35"):
        Store(f"sqlite:///{tmp_path}/store.db")


def test_sqlite_commits_all_the_way_to_the_disk(tmp_path):
    def pragmas(transaction):
        return [
            transaction.connection.scalar(text(f"PRAGMA {n}")) for n in ("synchronous", "fullfsync")
        ]

    with Store(f"sqlite:///{tmp_path}/store.db") as store:
        assert store.write(pragmas) == [2, 1]
