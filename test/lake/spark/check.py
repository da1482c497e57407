"""Runs the recipes of docs/lake.md against real Spark, Iceberg and DuckDB.

    python test/lake/spark/check.py EVENTS.jsonl LATER_EVENTS.jsonl

The files hold GitHub events. Needs a built driftgate, Maven, and `pip install 'pyspark==4.1.*' duckdb`. With
KAFKA_BROKERS set, the events go through Kafka and Spark also reads a typed topic; without it, they go through a file run.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import uuid
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import pyspark
from pyspark.sql import functions as F
from session import start_spark

ROOT = Path(__file__).resolve().parents[3]
BROKERS = os.environ.get("KAFKA_BROKERS")
ICEBERG = "org.apache.iceberg:iceberg-spark-runtime-4.1_2.13:1.12.0"
KAFKA = [
    f"org.apache.spark:spark-sql-kafka-0-10_2.13:{pyspark.__version__}",
    f"org.apache.spark:spark-token-provider-kafka-0-10_2.13:{pyspark.__version__}",
    "org.apache.kafka:kafka-clients:3.9.2",
    "org.apache.commons:commons-pool2:2.13.1",
]

TOPOLOGY = """
name: {name}
source: {{ topics: [{name}.raw] }}
envelope:
  schema: id STRING NOT NULL, type STRING NOT NULL, created_at TIMESTAMP, payload STRING
  type: type
  payload: payload
routes:
  awkward:
    schema: price DECIMAL(6,2), total DECIMAL(18,4), big DECIMAL(38,10), tiny TINYINT, day DATE, raw BINARY, wall TIMESTAMP_NTZ, counts MAP<STRING, BIGINT>
"""

# Two rounds of payloads with what the GitHub events lack: retyped fields, clashing names and the rarer types.
DRIFT = [
    '{"n":9007199254740993,"deep":[{"n":1}],"xs":[1],"nodeId":1,"later":[],"opts":{},"a b.c":1,"price":-7.5,"total":99999999999999.9999,'
    '"big":-9999999999999999999999999999.0000000001,"tiny":-128,"day":"1500-01-01","raw":"AP8=","wall":"2024-03-01T06:30:00.123","counts":{"7":1}}',
    '{"n":1.5,"deep":[{"n":2.5},null],"xs":[0.5],"nodeID":2,"later":[{"v":true}],"opts":{"on":false}}',
]


def driftgate(*args):
    command = ["node", ROOT / "dist/cli/main.js", "--log-level", "warn", *args]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def run_and_export(name, files):
    Path("t.yaml").write_text(TOPOLOGY.format(name=name))
    for number, (file, payload) in enumerate(zip(files, DRIFT)):
        Path("drift.jsonl").write_text(f'{{"id":"drift{number}","type":"awkward","payload":{payload}}}\n')
        if BROKERS:
            driftgate("produce", file, "drift.jsonl", "-t", f"{name}.raw", "-b", BROKERS, "--partitions", "2")
            driftgate("run", "t.yaml", "--until-end", "-b", BROKERS)
        else:
            driftgate("run", "t.yaml", "--input", file, "drift.jsonl", "--output", "out")
        driftgate("export", "t.yaml", "--output", "lake", *(["-b", BROKERS] if BROKERS else ["--dir", "out"]))


def parse(text):
    return json.loads(text, parse_float=Decimal)


def without_nulls(value):
    if isinstance(value, dict):
        return {key: without_nulls(item) for key, item in value.items() if item is not None}
    return [without_nulls(item) for item in value] if isinstance(value, list) else value


def as_source(row):
    """Undoes the export: drops its own columns, joins a field's columns, and puts rescued values back."""
    def join(value):
        if isinstance(value, list):
            return [join(item) for item in value]
        if not isinstance(value, dict):
            return value
        return {re.sub(r"__(double|array_double|2)$", "", key): join(item) for key, item in value.items()}

    event = join({key: value for key, value in without_nulls(row).items() if not key.startswith("_kafka_")})
    for path, value in parse(event.pop("_rescued_data", "{}")).items():
        *parents, last = [int(index) if index else name for name, index in re.findall(r"([^.\[\]]+)|\[(\d+)\]", path)]
        place = event
        for step in parents:
            place = place[step]
        place[last] = value
    return comparable(event)


def comparable(event):
    if "created_at" in event:
        event["created_at"] = datetime.fromisoformat(event["created_at"])
    return without_nulls(event)


def expect_events(reader, texts, sources):
    events = [as_source(parse(text)) for text in texts]
    assert len(events) == len(sources), f"{reader} found {len(events)} events, not {len(sources)}"
    order = lambda event: (event["id"], event["type"], str(event.get("created_at")))
    for event, source in zip(sorted(events, key=order), sorted(sources, key=order)):
        assert event == source, f"{reader} read\n{event}\nfor\n{source}"
    print(f"{reader}: {len(events)} events, each with the source's values")


def texts_of(frame):
    return [text for (text,) in frame.select(F.to_json(F.struct("*"))).collect()]


def read_merged(spark, folder):
    return spark.read.option("mergeSchema", "true").parquet(str(folder))


def through_iceberg(spark, folder):
    """File by file, so that the table's schema has to grow."""
    table = f"lake.events.t{uuid.uuid4().hex}"
    first, *later = [spark.read.parquet(str(file)) for file in sorted(folder.glob("*.parquet"))]
    first.writeTo(table).using("iceberg").tableProperty("write.spark.accept-any-schema", "true").create()
    for frame in later:
        frame.writeTo(table).option("merge-schema", "true").option("check-ordering", "false").append()
    return spark.table(table)


def through_duckdb(folder):
    rows = duckdb.sql(f"SELECT to_json(t) FROM read_parquet('{folder}/*.parquet', union_by_name = true) t")
    return [text for (text,) in rows.fetchall()]


def check_footer(spark, file):
    spark.read.json(file).write.parquet("by-spark")
    printed = spark.read.parquet("by-spark")._jdf.schema().treeString().strip()
    assert driftgate("infer", *Path("by-spark").glob("*.parquet"), "--format", "tree").strip() == printed
    print(f"A footer written by Spark: the {len(printed.splitlines())} lines that Spark prints")


def check_typed_topic(spark, name, sources):
    ddl = driftgate("schema", "export", "t.yaml", "PushEvent", "-b", BROKERS)
    options = {"kafka.bootstrap.servers": BROKERS, "kafka.isolation.level": "read_committed", "startingOffsets": "earliest"}
    records = spark.readStream.format("kafka").options(**options, subscribe=f"{name}.PushEvent").load()
    events = records.select(F.from_json(F.col("value").cast("string"), ddl).alias("event")).select("event.*")
    events.writeStream.format("memory").queryName("pushes").trigger(availableNow=True).start().awaitTermination()
    pushes = [source for source in sources if source["type"] == "PushEvent"]
    expect_events("Spark on the typed topic", texts_of(spark.table("pushes")), pushes)


def main(files):
    name = f"lake-{uuid.uuid4().hex[:8]}"
    run_and_export(name, files)
    sources = [comparable(parse(line)) for file in files for line in Path(file).read_bytes().splitlines()]
    folders = [folder for folder in Path("lake").iterdir() if folder.name.endswith("Event")]
    (drift,) = set(Path("lake").iterdir()) - set(folders)
    spark = start_spark([ICEBERG, *(KAFKA if BROKERS else [])], {
        "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
        "spark.sql.catalog.lake.type": "hadoop",
        "spark.sql.catalog.lake.warehouse": os.path.abspath("warehouse"),
    })
    drifted = [{"id": f"drift{number}", "type": "awkward", "payload": parse(text)} for number, text in enumerate(DRIFT)]
    for reader, read in (("Spark with mergeSchema", read_merged), ("Iceberg", through_iceberg)):
        expect_events(reader, [text for folder in folders for text in texts_of(read(spark, folder))], sources)
        expect_events(f"{reader}, retyped fields", texts_of(read(spark, drift)), drifted)
    duckdb.sql("SET TimeZone = 'UTC'")
    expect_events("DuckDB", [text for folder in folders for text in through_duckdb(folder)], sources)
    check_footer(spark, files[1])
    if BROKERS:
        check_typed_topic(spark, name, sources)


if len(sys.argv) != 3:
    sys.exit(__doc__)
inputs = [os.path.abspath(file) for file in sys.argv[1:]]
with tempfile.TemporaryDirectory() as scratch:
    os.chdir(scratch)
    main(inputs)
