"""Spark Structured Streaming doing driftgate's job, at-least-once: spark.py json|avro|steps.

It is given what driftgate has to learn: each type's schema is inferred from a sample before the stream starts.
"""

import glob
import os
import subprocess
import sys
import tempfile

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
import pyspark
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from pyspark.sql.avro.functions import to_avro

ENV = os.environ
JOB = sys.argv[1]
JARS = os.path.join(tempfile.gettempdir(), f"driftgate-bench-spark-{pyspark.__version__}")
ORDER = "order_id STRING, items ARRAY<STRUCT<sku:STRING, qty:INT, price:DECIMAL(10,2)>>"
FRAME = bytearray([0, 0, 0, 0, 1])


def fetch_jars():
    spark_parts = ("spark-sql-kafka-0-10", "spark-token-provider-kafka-0-10", "spark-avro")
    artifacts = [f"org.apache.spark:{part}_2.13:{pyspark.__version__}" for part in spark_parts]
    for artifact in [*artifacts, "org.apache.kafka:kafka-clients:3.9.2", "org.apache.commons:commons-pool2:2.13.1"]:
        if not glob.glob(f"{JARS}/{artifact.split(':')[1]}-*"):
            subprocess.run(["mvn", "-q", "dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={JARS}"], check=True)


def envelope_schema(spark):
    declared = {"payload": "STRING", "created_at": "TIMESTAMP"}
    inferred = spark.read.json(ENV["SAMPLE"], mode="DROPMALFORMED").schema
    fields = [f"{field.name} {declared.get(field.name, field.dataType.simpleString())}" for field in inferred]
    return ", ".join([*fields, "_corrupt_record STRING"])


def payload_schemas(spark):
    text = spark.read.text(ENV["SAMPLE"])
    sample = text.select(*(F.get_json_object("value", f"$.{name}").alias(name) for name in ("type", "payload"))).dropna().cache()
    strings = spark._jvm.org.apache.spark.sql.Encoders.STRING()
    for (kind,) in sample.select("type").distinct().collect():
        payloads = getattr(sample.where(F.col("type") == kind).select("payload")._jdf, "as")(strings)
        yield kind, spark._jsparkSession.read().json(payloads).schema().toDDL() or "none STRING"


def routed(spark, events, malformed):
    """Each record's value: typed and written as JSON or Avro, or as it came if malformed."""
    value = F.when(malformed, F.col("raw"))
    for kind, schema in payload_schemas(spark):
        typed = F.col("e").withField("payload", F.from_json("e.payload", schema))
        encoded = F.concat(F.lit(FRAME), to_avro(typed)) if JOB == "avro" else F.to_json(typed).cast("binary")
        value = value.when(F.col("e.type") == kind, encoded)
    return events, value


def order_lines(events, malformed):
    """As topologies/steps.yaml. A malformed record stays one row, so that the topic is read only once."""
    orders = events.withColumn("payload", F.from_json("e.payload", ORDER)).where(malformed | (F.size("payload.items") > 0))
    lines = orders.withColumn("item", F.explode_outer("payload.items"))
    line = F.struct("e.id", "payload.order_id", "item.sku", F.expr("item.qty * item.price").alias("line_total"))
    return lines, F.when(malformed, F.col("raw")).otherwise(F.to_json(line).cast("binary"))


def main():
    fetch_jars()
    builder = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    spark = builder.config("spark.driver.memory", "2g").config("spark.driver.extraClassPath", f"{JARS}/*").getOrCreate()
    kafka = {"kafka.bootstrap.servers": ENV["KAFKA_BROKERS"]}
    source = spark.readStream.format("kafka").options(**kafka, subscribe=ENV["SOURCE"], startingOffsets="earliest").load()
    parsed = F.from_json(F.col("value").cast("string"), envelope_schema(spark))
    events = source.select("key", F.col("value").alias("raw"), parsed.alias("e"))
    malformed = F.col("e._corrupt_record").isNotNull()
    rows, value = order_lines(events, malformed) if JOB == "steps" else routed(spark, events, malformed)
    topic = F.concat(F.lit(ENV["RUN"] + "."), F.when(malformed, "quarantine").otherwise(F.col("e.type")))
    writer = rows.select("key", value.alias("value"), topic.alias("topic")).writeStream.format("kafka")
    batching = {"kafka.batch.size": "262144", "kafka.linger.ms": "100"}
    writer.options(**kafka, **batching, checkpointLocation=tempfile.mkdtemp()).start().awaitTermination()


main()
