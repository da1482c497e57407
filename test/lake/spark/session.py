"""A local Spark session, with jars that Maven fetches once."""

import os
import subprocess
import tempfile
from pathlib import Path

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
from pyspark.sql import SparkSession  # noqa: E402

JARS = Path(tempfile.gettempdir()) / "driftgate-spark-jars"


def jar(artifact):
    _, name, version = artifact.split(":")
    path = JARS / f"{name}-{version}.jar"
    if not path.exists():
        command = ["mvn", "-q", "dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={JARS}"]
        subprocess.run(command, check=True, cwd=tempfile.gettempdir())
    return str(path)


def start_spark(artifacts, settings=None):
    builder = SparkSession.builder.master("local[1]").config(map={
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.memory": "3g",
        "spark.driver.extraClassPath": os.pathsep.join(jar(artifact) for artifact in artifacts),
        "spark.sql.session.timeZone": "UTC",
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.warehouse.dir": tempfile.mkdtemp(),
        **(settings or {}),
    })
    spark = builder.getOrCreate()
    spark.sparkContext.setLogLevel("OFF")
    return spark
