"""Answers the requests of table-readers.js: one JSON line each on standard input, and one on descriptor 3."""

import base64
import functools
import json
import math
import os
import sys
import tempfile
from importlib.resources import files

import pyarrow as pa

ENDPOINT = os.environ["AWS_ENDPOINT_URL"]
KEY, SECRET, REGION = (os.environ[f"AWS_{name}"] for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "REGION"))
CATALOG = os.environ.get("CATALOG_URI")


def quoted(name, quote):
    return quote + name.replace(quote, quote * 2) + quote


def dotted(names, quote):
    return ".".join(quoted(name, quote) for name in names)


def condition_of(request):
    """In the SQL of DuckDB and delta-rs, whose types have the same names."""
    if "where" not in request:
        return None
    path, kind, text = (request["where"][key] for key in ("path", "type", "text"))
    kind = {"TIMESTAMP": "TIMESTAMPTZ", "TIMESTAMP_NTZ": "TIMESTAMP"}.get(kind, kind)
    column = quoted(path[0], '"') + "".join("[" + quoted(name, "'") + "]" for name in path[1:])
    literal = quoted(text, "'")
    return f"{column} = " + (literal if kind == "STRING" else f"CAST({literal} AS {kind})")


def pyiceberg_literal(where):
    if where["type"] == "FLOAT":
        # It would compare the column with the nearest double.
        return pa.scalar(float(where["text"]), pa.float32()).as_py()
    return where["text"].replace("Z", "+00:00") if where["type"] == "TIMESTAMP" else where["text"]


def read_pyiceberg(request):
    from pyiceberg.catalog.rest import RestCatalog
    from pyiceberg.expressions import AlwaysTrue, EqualTo
    from pyiceberg.table import StaticTable

    s3 = {"s3.endpoint": ENDPOINT, "s3.access-key-id": KEY, "s3.secret-access-key": SECRET, "s3.region": REGION}
    if "name" in request:
        table = RestCatalog("lake", uri=CATALOG, **s3).load_table(request["name"])
    else:
        table = StaticTable.from_metadata(request["location"], s3)
    where = request.get("where")
    condition = EqualTo(".".join(where["path"]), pyiceberg_literal(where)) if where else AlwaysTrue()
    return table.scan(condition, tuple(request.get("columns", ["*"]))).to_arrow()


def read_deltalake(request):
    from deltalake import DeltaTable

    table = DeltaTable(request["location"], storage_options={"allow_http": "true"})
    try:
        return pa.table(table.scan(request.get("columns"), condition_of(request)))
    except pa.ArrowInvalid as error:
        # Its newer engine cannot read a map whose struct has gained a field, not even in a table of Spark's.
        if "from 'Map(" not in str(error):
            raise
        return table.to_pyarrow_table()


@functools.cache
def duckdb_connection():
    import duckdb

    db = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
    db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false; SET enable_external_file_cache = false")
    for name in ("httpfs", "avro", "iceberg", "delta"):
        extensions = files(f"duckdb_extension_{name}") / "extensions" / f"v{duckdb.__version__}"
        db.load_extension(str(extensions / f"{name}.duckdb_extension"))
    db.execute(
        f"CREATE SECRET (TYPE s3, KEY_ID '{KEY}', SECRET '{SECRET}', REGION '{REGION}',"
        f" ENDPOINT '{ENDPOINT.split('//')[1]}', URL_STYLE 'path', USE_SSL false)"
    )
    return db


def read_duckdb(request):
    db = duckdb_connection()
    if "name" in request:
        options = "AUTHORIZATION_TYPE 'none', ACCESS_DELEGATION_MODE 'none'"
        db.execute(f"DETACH DATABASE IF EXISTS lake; ATTACH '' AS lake (TYPE iceberg, ENDPOINT '{CATALOG}', {options})")
        source = "lake." + dotted(request["name"].rsplit(".", 1), '"')
    else:
        source = request["format"] + "_scan(" + quoted(request["location"], "'") + ")"
    columns = ", ".join(quoted(name, '"') for name in request.get("columns", [])) or "*"
    return db.execute(f"SELECT {columns} FROM {source} WHERE {condition_of(request) or 'true'}").to_arrow_table()


@functools.cache
def spark_session():
    from pyspark.sql import SparkSession

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    extensions = "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions,io.delta.sql.DeltaSparkSessionExtension"
    conf = {
        "spark.driver.extraClassPath": f"{files('pyspark')}/jars/*:{os.environ['SPARK_JARS']}",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": "2g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        "spark.sql.session.timeZone": "UTC",
        # Otherwise a filter goes to Parquet as a java.sql.Date, which has no 5 to 14 October 1582.
        "spark.sql.datetime.java8API.enabled": "true",
        "spark.sql.shuffle.partitions": 2,
        # VACUUM would otherwise list the files in 10,000 tasks.
        "spark.sql.sources.parallelPartitionDiscovery.parallelism": 2,
        "spark.sql.extensions": extensions,
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.databricks.delta.snapshotPartitions": 2,
        "spark.databricks.delta.retentionDurationCheck.enabled": "false",
    }
    spark = SparkSession.builder.master("local[2]").config(map=conf).getOrCreate()
    # Iceberg loads a path through `default_iceberg`, which would otherwise be Hive.
    add_catalog(spark, "default_iceberg", {"type": "hadoop", "warehouse": tempfile.gettempdir()})
    if CATALOG:
        add_catalog(spark, "lake", {"type": "rest", "uri": CATALOG, "s3.endpoint": ENDPOINT, "s3.path-style-access": "true"})
    return spark


def add_catalog(spark, name, options):
    spark.conf.set(f"spark.sql.catalog.{name}", "org.apache.iceberg.spark.SparkCatalog")
    for key, value in {**options, "cache-enabled": "false"}.items():
        spark.conf.set(f"spark.sql.catalog.{name}.{key}", value)


@functools.cache
def session_for(warehouse):
    """A session keeps the settings that a catalog had when it was first used."""
    spark = spark_session().newSession()
    add_catalog(spark, "folder", {"type": "hadoop", "warehouse": warehouse})
    return spark


def run_sql(request):
    from pyspark.sql import functions

    spark = session_for(request["warehouse"]) if "warehouse" in request else spark_session()
    frame = spark.sql(request["sql"])
    as_json = functions.to_json(functions.struct("*"), {"ignoreNullFields": "false"})
    return [row[0] for row in frame.select(as_json).collect()] if frame.columns else []


def read_spark(request):
    from pyspark.sql import functions

    spark = spark_session()
    if "name" in request:
        frame = spark.table("lake." + dotted(request["name"].split("."), "`"))
    else:
        frame = spark.read.format(request["format"]).load(request["location"])
    if where := request.get("where"):
        frame = frame.where(functions.col(dotted(where["path"], "`")) == functions.lit(where["text"]).cast(where["type"]))
    return frame.select(*[quoted(name, "`") for name in request.get("columns", [])] or "*").toArrow()


def to_json(value):
    def other(unknown):
        return base64.b64encode(unknown).decode() if isinstance(unknown, bytes) else str(unknown)

    return json.dumps(value, ensure_ascii=False, default=other)


def container_texts(array):
    ends = array.offsets.to_pylist()
    values = array.values[ends[0] : ends[-1]]
    if pa.types.is_map(array.type):
        keys, items = map(texts, values.flatten())
        form, parts = "{%s}", [f"{key if key[0] == chr(34) else to_json(key)}:{item}" for key, item in zip(keys, items)]
    else:
        form, parts = "[%s]", texts(values)
    return [form % ",".join(parts[start - ends[0] : end - ends[0]]) for start, end in zip(ends, ends[1:])]


def texts(array):
    """The JSON text of each value of an Arrow array."""
    kind, types = array.type, pa.types
    if types.is_dictionary(kind):
        return texts(array.dictionary_decode())
    if types.is_struct(kind):
        members = [[f"{name}:{text}" for text in texts(child)] for name, child in zip(map(to_json, kind.names), array.flatten())]
        found = ["{" + ",".join(row) + "}" for row in zip(*members)]
    elif types.is_map(kind) or types.is_list(kind) or types.is_large_list(kind):
        found = container_texts(array)
    elif types.is_timestamp(kind):
        times = array.cast(pa.timestamp("us")).cast(pa.string()).to_pylist()
        found = [time and to_json(time.replace(" ", "T") + ("Z" if kind.tz else "")) for time in times]
    elif types.is_date(kind):
        found = list(map(to_json, array.cast(pa.string()).to_pylist()))
    elif types.is_floating(kind):
        # Through text, so that a FLOAT has its own shortest digits and not those of a double.
        numbers = map(float, array.cast(pa.string()).fill_null("0").to_pylist())
        found = [to_json(number if math.isfinite(number) else to_json(number)) for number in numbers]
    elif types.is_decimal(kind):
        found = [format(value or 0, f".{kind.scale}f") for value in array.to_pylist()]
    else:
        found = list(map(to_json, array.to_pylist()))
    return [text if is_valid else "null" for text, is_valid in zip(found, array.is_valid().to_pylist())]


READERS = {"pyiceberg": read_pyiceberg, "deltalake": read_deltalake, "duckdb": read_duckdb, "spark": read_spark}


def read_rows(request):
    batches = READERS[request["reader"]](request).to_batches(10_000)
    return [row for batch in batches for row in texts(batch.to_struct_array())]


with open(3, "w", encoding="utf-8") as answers:
    for line in sys.stdin.buffer:
        request = json.loads(line)
        try:
            answer = {"rows": run_sql(request) if "sql" in request else read_rows(request)}
        except Exception as error:
            answer = {"error": f"{type(error).__name__}: {error}"[:3000]}
        print(json.dumps(answer), file=answers, flush=True)
