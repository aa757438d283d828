"""The expression models that users have registered."""

from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select

from app.store.tables import models
from app.store.writer import Transaction
from solver.requests.errors import Refusal


class UserModel(NamedTuple):
    """The fields are columns of `models`."""

    name: str
    kind: str
    description: str | None
    definition: bytes


class Quota(NamedTuple):
    models: int
    bytes: int


_MODELS = select(*(models.c[name] for name in UserModel._fields)).order_by(models.c.name)


def get(connection: Connection, owner: str, name: str) -> UserModel | None:
    row = connection.execute(_MODELS.where(_named(owner, name))).first()
    return None if row is None else UserModel(*row)


def among(connection: Connection, owner: str, wanted: list[str]) -> list[UserModel]:
    query = _MODELS.where(models.c.owner == owner, models.c.name.in_(wanted))
    return [UserModel(*row) for row in connection.execute(query)]


def sizes(connection: Connection, owner: str) -> dict[str, int]:
    """The bytes of each definition, by name. Neither database reads a value to measure it."""
    query = select(models.c.name, func.length(models.c.definition)).order_by(models.c.name)
    return {row[0]: row[1] for row in connection.execute(query.where(models.c.owner == owner))}


def names(connection: Connection, owner: str) -> tuple[str, ...]:
    return tuple(connection.execute(select(models.c.name).where(models.c.owner == owner)).scalars())


def put(transaction: Transaction, owner: str, model: UserModel, quota: Quota) -> bool:
    """True if it replaced another."""
    transaction.take_turn()
    _check_quota(sizes(transaction.connection, owner), model, quota)
    replaced = remove(transaction, owner, model.name)
    transaction.connection.execute(insert(models), {"owner": owner, **model._asdict()})
    return replaced


def remove(transaction: Transaction, owner: str, name: str) -> bool:
    return transaction.connection.execute(delete(models).where(_named(owner, name))).rowcount > 0


def _check_quota(held: dict[str, int], model: UserModel, quota: Quota) -> None:
    """An owner who is over a quota may still replace a model by one that is no larger."""
    if model.name not in held and len(held) >= quota.models:
        message = f"You may register at most {quota.models:,} models. Delete one first."
        raise Refusal.of("name", message, limit="models")
    growth = len(model.definition) - held.get(model.name, 0)
    if growth > 0 and (total := sum(held.values()) + growth) > quota.bytes:
        message = f"Your models would take {total:,} bytes, and may take {quota.bytes:,}."
        raise Refusal.of("body", f"{message} Delete one first.", limit="model_bytes")


def _named(owner: str, name: str) -> ColumnElement[bool]:
    return (models.c.owner == owner) & (models.c.name == name)
