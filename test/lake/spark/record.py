"""Writes the Parquet fixtures, and records the schemas that Spark gives them and the tables of tables.sql.

Needs pyspark, pyarrow, duckdb, Maven, psql, and DATABASE_URL=postgres://user:password@host:port/database.
"""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import urlparse

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
from session import start_spark

FIXTURES = Path(__file__).parent.parent / "fixtures"
FOOTERS = FIXTURES / "footers"

SPARK_SCHEMA = """id BIGINT NOT NULL COMMENT 'the order', b BOOLEAN, t TINYINT, s SMALLINT, i INT, f FLOAT, d DOUBLE,
  small DECIMAL(6,2), medium DECIMAL(18,4), large DECIMAL(38,10), text STRING, raw BINARY, day DATE, at TIMESTAMP,
  wall TIMESTAMP_NTZ, `geo.lat` DOUBLE, items ARRAY<STRUCT<sku: STRING NOT NULL, tags: ARRAY<STRING>>>,
  carts MAP<STRING, ARRAY<INT>>"""

# Layouts that only older writers produce, in Parquet's own notation.
MESSAGES = {
    "legacy-lists": """
      optional group two_level (LIST) { repeated int32 element; }
      optional group of_structs (LIST) { repeated group element { required binary s (UTF8); required int32 n; } }
      optional group avro (LIST) { repeated group array { required binary s (UTF8); } }
      optional group thrift (LIST) { repeated group thrift_tuple { required binary s (UTF8); } }
      optional group hive (LIST) { repeated group bag { optional int64 array_element; } }
      optional group nested (LIST) { repeated group array (LIST) { repeated int32 array; } }
      repeated int32 bare;
      repeated group bare_structs { optional int32 n; }
      optional group old_map (MAP_KEY_VALUE) { repeated group map { required binary key (UTF8); optional int32 value; } }
      optional group hive_map (MAP) { repeated group map (MAP_KEY_VALUE) { required int32 k; required double v; } }""",
    "legacy-scalars": """
      required int96 at; optional binary e (ENUM); optional binary j (JSON); optional binary b (BSON);
      optional binary d (DECIMAL(20,3)); optional int64 ms (TIMESTAMP_MILLIS); optional fixed_len_byte_array(3) f;""",
}

ARROW = {
    "arrow": {
        "i8": pa.int8(), "i16": pa.int16(), "i32": pa.int32(), "i64": pa.int64(),
        "u8": pa.uint8(), "u16": pa.uint16(), "u32": pa.uint32(), "u64": pa.uint64(),
        "f32": pa.float32(), "f64": pa.float64(), "dec": pa.decimal128(12, 3), "flag": pa.bool_(),
        "text": pa.large_string(), "raw": pa.binary(), "day": pa.date32(), "category": pa.dictionary(pa.int8(), pa.string()),
        "at": pa.timestamp("us", "UTC"), "at_ms": pa.timestamp("ms", "UTC"), "wall": pa.timestamp("us"), "wall_ms": pa.timestamp("ms"),
        "matrix": pa.list_(pa.list_(pa.int32())), "singles": pa.list_(pa.struct({"n": pa.int32()})),
        "by_id": pa.map_(pa.int64(), pa.struct({"s": pa.string()})),
    },
    "arrow-null": {"c": pa.null()},
    "arrow-nanos": {"c": pa.timestamp("ns", "UTC"), "wall": pa.timestamp("ns")},
    "arrow-time": {"c": pa.time64("us")},
    "arrow-half": {"c": pa.float16()},
    "arrow-wide-decimal": {"c": pa.decimal256(50, 2)},
    "merge-first": {"id": pa.int64(), "price": pa.decimal128(6, 2), "user": pa.struct({"name": pa.string()})},
    "merge-more": {"extra": pa.bool_(), "price": pa.decimal128(9, 2), "user": pa.struct({"age": pa.int32()}), "id": pa.int64()},
    "merge-double": {"id": pa.float64()},
    "merge-int": {"id": pa.int32()},
    "merge-scale": {"price": pa.decimal128(6, 3)},
    "merge-case": {"ID": pa.int64()},
    "merge-null": {"id": pa.null()},
}

DUCKDB = {
    "duckdb": """1::UTINYINT u8, 1::UBIGINT u64, 1.5::DECIMAL(4,1) small, 1.5::DECIMAL(30,2) wide, 'a' "text", '1'::JSON doc,
      DATE '2024-03-01' "day", TIMESTAMP '2024-03-01' wall, TIMESTAMPTZ '2024-03-01' "at", [{'n': 1}] items, MAP {'a': 1} counts""",
    "duckdb-uuid": "'00000000-0000-0000-0000-000000000001'::UUID c",
    "duckdb-interval": "INTERVAL 1 DAY c",
}


def write_footers(spark):
    for name, legacy in (("spark", "false"), ("spark-legacy", "true")):
        spark.conf.set("spark.sql.parquet.writeLegacyFormat", legacy)
        write_with_spark(spark.createDataFrame([], SPARK_SCHEMA), name)
    write_with_spark(spark.sql("SELECT parse_json('1') c, 1 n"), "spark-variant")
    write_with_spark(spark.sql("SELECT INTERVAL 1 DAY c"), "spark-interval")
    parquet = spark._jvm.org.apache.parquet
    for name, fields in MESSAGES.items():
        path = Path(tempfile.mkdtemp()) / f"{name}.parquet"
        schema = parquet.schema.MessageTypeParser.parseMessageType(f"message m {{ {fields} }}")
        writer = parquet.hadoop.example.ExampleParquetWriter.builder(spark._jvm.org.apache.hadoop.fs.Path(str(path)))
        writer.withType(schema).build().close()
        shutil.copy(path, FOOTERS)
    for name, fields in ARROW.items():
        pq.write_table(pa.schema(fields).empty_table(), FOOTERS / f"{name}.parquet", store_schema=False)
    for name, columns in DUCKDB.items():
        duckdb.sql(f"SELECT {columns}").write_parquet(str(FOOTERS / f"{name}.parquet"))


def write_with_spark(frame, name):
    folder = Path(tempfile.mkdtemp()) / name
    frame.write.parquet(str(folder))
    shutil.copy(next(folder.glob("*.parquet")), FOOTERS / f"{name}.parquet")


def answer(read):
    try:
        return {"tree": read()._jdf.schema().treeString().splitlines()}
    except Exception as error:
        return {"error": getattr(error, "getCondition", lambda: None)() or type(error).__name__}


def table_answers(spark):
    url = os.environ["DATABASE_URL"]
    parts = urlparse(url)
    jdbc = f"jdbc:postgresql://{parts.hostname}:{parts.port}{parts.path}"
    login = {"user": parts.username, "password": parts.password or ""}
    subprocess.run(["psql", url, "-q", "-v", "ON_ERROR_STOP=1", "-f", FIXTURES / "tables.sql"], check=True)
    try:
        tables = [f"lake_test.{name}" for name in ("orders", "large_orders", '"Odd; name"', "scalars", "arrays")]
        return {table: answer(lambda: spark.read.jdbc(jdbc, table, properties=login)) for table in tables}
    finally:
        subprocess.run(["psql", url, "-q", "-c", "DROP SCHEMA lake_test CASCADE"], check=True, capture_output=True)


def main():
    spark = start_spark(["org.postgresql:postgresql:42.7.15"])
    write_footers(spark)
    files = sorted(FOOTERS.glob("*.parquet"))
    merging = lambda file: spark.read.parquet(str(FOOTERS / "merge-first.parquet"), str(file), mergeSchema=True)
    answers = {
        "spark": spark.version,
        "footers": {file.name: answer(lambda: spark.read.parquet(str(file))) for file in files},
        "mergedWithFirst": {file.name: answer(lambda: merging(file)) for file in files if file.name.startswith("merge-")},
        "tables": table_answers(spark),
    }
    (FIXTURES / "spark-answers.json").write_text(json.dumps(answers, indent=1) + "\n")


main()
