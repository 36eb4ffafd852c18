"""What the tables of events and of distant arrivals have in common."""

from __future__ import annotations

from collections.abc import Sequence


def saving_sql(table: str, columns: Sequence[str]) -> str:
    """An id can come back after a withdrawal, and its revisions must still count up."""
    return (
        f"INSERT INTO {table} (id, revision, withdrawn, {', '.join(columns)}) "
        f"VALUES (:id, :revision, :withdrawn, {', '.join(f':{name}' for name in columns)}) "
        "ON CONFLICT (id) DO UPDATE SET revision = revision + 1, withdrawn = :withdrawn, "
        + ", ".join(f"{name} = :{name}" for name in columns)
    )
