"""A store, as an SQL prompt sees it."""

import contextlib
import sqlite3
from pathlib import Path
from typing import Any

from lab.machine import PATIENCE


def ask(store: Path, sql: str) -> list[Any]:
    with contextlib.closing(sqlite3.connect(store, isolation_level=None, timeout=PATIENCE)) as db:
        return db.execute(sql).fetchall()
