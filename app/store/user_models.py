"""The expression models that users have registered."""

from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, insert, select

from app.store.tables import models
from app.store.writer import Transaction


class UserModel(NamedTuple):
    """The fields are columns of `models`."""

    name: str
    kind: str
    description: str | None
    definition: bytes


_MODELS = select(*(models.c[name] for name in UserModel._fields)).order_by(models.c.name)


def get(connection: Connection, owner: str, name: str) -> UserModel | None:
    row = connection.execute(_MODELS.where(_named(owner, name))).first()
    return None if row is None else UserModel(*row)


def owned_by(connection: Connection, owner: str) -> list[UserModel]:
    return [UserModel(*row) for row in connection.execute(_MODELS.where(models.c.owner == owner))]


def names(connection: Connection, owner: str) -> tuple[str, ...]:
    return tuple(connection.execute(select(models.c.name).where(models.c.owner == owner)).scalars())


def put(transaction: Transaction, owner: str, model: UserModel) -> bool:
    """True if it replaced another."""
    transaction.take_turn()
    replaced = remove(transaction, owner, model.name)
    transaction.connection.execute(insert(models), {"owner": owner, **model._asdict()})
    return replaced


def remove(transaction: Transaction, owner: str, name: str) -> bool:
    return transaction.connection.execute(delete(models).where(_named(owner, name))).rowcount > 0


def _named(owner: str, name: str) -> ColumnElement[bool]:
    return (models.c.owner == owner) & (models.c.name == name)
