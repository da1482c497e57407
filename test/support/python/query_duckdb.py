"""Runs each argument as a query in DuckDB, with Iceberg loaded from pip's packages and downloads off.

Prints the results as JSON: for each query, a row of column names and then the rows, with every value as text.
"""

import json
import sys
from importlib.resources import files

import duckdb

db = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
db.execute("SET enable_progress_bar = false")
for name in ("avro", "iceberg"):
    extensions = files(f"duckdb_extension_{name}") / "extensions" / f"v{duckdb.__version__}"
    db.load_extension(str(extensions / f"{name}.duckdb_extension"))


def result_of(query):
    relation = db.sql(query)
    rows = [["NULL" if value is None else str(value) for value in row] for row in relation.fetchall()]
    return [relation.columns, *rows]


print(json.dumps([result_of(query) for query in sys.argv[1:]]))
