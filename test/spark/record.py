#!/usr/bin/env python3
"""Asks Apache Spark for its answer to each case: record.py < questions.jsonl >> fixtures/edges.jsonl.

Needs Java 17 and pyspark 4.3.0. README.md in this folder describes the cases.
"""

import json
import logging
import os
import sys

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
from pyspark.sql import SparkSession  # noqa: E402
from pyspark.sql import functions as F  # noqa: E402

WRITE = {
    "ignoreNullFields": "false",
    "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX",
    "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
}
spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.ui.showConsoleProgress", "false")
    .config("spark.sql.session.timeZone", "UTC")
    .config("spark.python.sql.dataFrameDebugging.enabled", "false")
    .getOrCreate()
)
spark.sparkContext.setLogLevel("OFF")
logging.disable()  # Errors are answers here, and PySpark would print a stack trace for each.
types = spark._jvm.org.apache.spark.sql.types
one = spark.sql("VALUES (1)")


def value(column):
    return one.select(column).collect()[0][0]


def attempt(answer):
    try:
        return answer()
    except Exception as error:
        return {"error": getattr(error, "getCondition", lambda: None)() or "ERROR"}


def from_json(schema, input, options={}):
    def read(mode):
        return {"json": value(F.to_json(F.from_json(F.lit(input), schema, {**options, "mode": mode}), WRITE))}

    return {**read("PERMISSIVE"), "malformed": "error" in attempt(lambda: read("FAILFAST"))}


def to_json(schema, input, options={}):
    return {"json": value(F.to_json(F.from_json(F.lit(input), schema), options))}


def schema_of_json(input, options={}):
    return {"text": value(F.schema_of_json(F.lit(input), options))}


def get_json_object(input, path):
    return {"text": value(F.get_json_object(F.lit(input), path))}


def json_tuple(input, keys):
    return {"texts": list(one.select(F.json_tuple(F.lit(input), *keys)).collect()[0])}


def printed(schema):
    return {"ddl": schema.toDDL(), "tree": schema.treeString(), "schema": json.loads(schema.json())}


def parse(ddl):
    return printed(types.DataType.fromDDL(ddl))


def infer(inputs, options={}):
    lines = spark._jsparkSession.createDataset(inputs, spark._jvm.org.apache.spark.sql.Encoders.STRING())
    return printed(spark._jsparkSession.read().options(options).json(lines).schema())


def merge(left, right):
    return {"ddl": types.StructType.fromDDL(left).merge(types.StructType.fromDDL(right), True).toDDL()}


def steps(schema, input, steps):
    frame = one.select(F.from_json(F.lit(input), schema).alias("row")).select("row.*")
    try:
        for step in steps:
            frame = frame.where(step["where"]) if "where" in step else frame.selectExpr(*step["select"])
        columns = [[field.name, field.dataType.simpleString()] for field in frame.schema]
    except Exception as error:
        return {"error": error.getCondition(), "when": "compile"}
    rows = attempt(lambda: {"rows": [row[0] for row in frame.select(F.to_json(F.struct("*"), WRITE)).collect()]})
    return {"columns": columns, **rows, **({"when": "run"} if "error" in rows else {})}


ASK = {f.__name__: f for f in (from_json, to_json, schema_of_json, get_json_object, json_tuple, parse, infer, merge, steps)}
for line in filter(str.strip, sys.stdin):
    case = json.loads(line)
    arguments = {key: case[key] for key in case if key not in ("ask", "spark", "ours", "why")}
    print(json.dumps({**case, "spark": attempt(lambda: ASK[case["ask"]](**arguments))}, separators=(",", ":")), flush=True)
