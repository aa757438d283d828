"""PostgreSQL as its hosts set it up: poolers, roles, defaults and encodings."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from app.jobs import admission, queries
from app.settings import StartupError
from app.store.tables import jobs
from tests.support.jobs import POWELL, assert_whole, ended, stream, submit
from tests.support.postgres import pgbouncer, run_sql
from tests.support.store import Store, create
from tests.support.waiting import eventually

LABEL = "Größe − π 🙂 \x1a0003c0"


def shown(store, setting):
    return store.read(lambda connection: connection.scalar(text(f"SHOW {setting}")))


def as_new_role(url):
    [(role,)] = run_sql(url, "SELECT 'user_of_' || current_database()")
    run_sql(url, f"CREATE ROLE {role} LOGIN")
    return role, url.replace("://postgres", f"://{role}")


def grant_use(url, role):
    run_sql(
        url,
        f"GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO {role};"
        f"GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO {role}",
    )


def test_a_service_works_through_pgbouncer_with_the_least_rights(postgres, start_service):
    url = postgres.new_database("SQL_ASCII", default_transaction_isolation="serializable")
    with pgbouncer(url) as pooled, Store(pooled) as store:
        assert shown(store, "lock_timeout") == "2s"
    role, limited = as_new_role(url)
    grant_use(url, role)
    with pgbouncer(limited) as pooled:
        client = start_service(database=pooled).client
        job = submit(client, POWELL | {"label": "Größe − π"})
        events = list(stream(client, job))
        assert_whole(events)
        assert events[-1].data["result"]["success"]
        assert ended(client, job)["label"] == "Größe − π"


def test_a_role_that_cannot_make_the_tables_is_told_what_to_do(url):
    _, limited = as_new_role(url)
    with pytest.raises(StartupError, match="once as a role that may create"):
        Store(limited)


def test_a_host_that_refuses_extensions_is_migrated(url):
    run_sql(
        url,
        "CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql"
        " AS $$ BEGIN RAISE feature_not_supported; END $$;"
        "CREATE EVENT TRIGGER managed ON ddl_command_start WHEN TAG IN ('CREATE EXTENSION')"
        " EXECUTE FUNCTION refuse()",
    )
    with Store(url):
        assert run_sql(url, "SELECT count(*) FROM procrastinate_jobs") == [(0,)]


def test_the_operators_options_are_honoured_but_for_isolation(url, monkeypatch):
    options = "-c search_path=mine -c lock_timeout=9s -c default_transaction_isolation=serializable"
    run_sql(url, "CREATE SCHEMA mine")
    monkeypatch.setenv("PGOPTIONS", options)
    with Store(url) as store:
        assert run_sql(url, "SELECT count(*) FROM mine.jobs") == [(0,)]
        assert shown(store, "lock_timeout") == "9s"
        assert shown(store, "idle_in_transaction_session_timeout") == "10s"
        assert shown(store, "transaction_isolation") == "read committed"


@pytest.mark.parametrize("level", ["repeatable read", "serializable"])
def test_racing_submissions_make_one_job_whatever_the_default_isolation(postgres, level):
    url = postgres.new_database(default_transaction_isolation=level)
    key = admission.Idempotency("once", "same")

    def submit_as(transaction, job_id):
        admission.admit(transaction, jobs, "", key, 1, 10)
        create(transaction, job_id, **key._asdict())

    def overtake(transaction):
        submit_as(transaction, "first")
        late = thread.submit(other.write, submit_as, "second")
        eventually(lambda: run_sql(url, "SELECT pid FROM pg_locks WHERE NOT granted"))
        return late

    patient = f"{url}&options=-c%20lock_timeout%3D60s"
    with Store(url) as one, Store(patient) as other, ThreadPoolExecutor(1) as thread:
        assert one.write(overtake).exception().args == ("first",)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1", "WIN1251", "EUC_JP"])
def test_any_text_is_kept_in_any_encoding(postgres, encoding):
    key = admission.Idempotency("clé ¥", "same")
    with Store(postgres.new_database(encoding)) as store:
        store.write(create, "a", label=LABEL, **key._asdict())
        assert store.read(queries.job, "a").label == LABEL
        assert store.read(admission.replayed, jobs, "", key) == "a"


def test_text_that_the_encoding_has_is_stored_as_itself(postgres):
    url = postgres.new_database("LATIN1")
    with Store(url) as store:
        store.write(create, "a", label="Größe")
    assert run_sql(url, "SELECT label FROM jobs") == [("Größe",)]
