# CloudEvents in both modes of the Kafka binding. Attributes are headers in binary mode, and fields in structured mode.
#   driftgate run topologies/cloudevents.yaml --input topologies/samples/cloudevents.jsonl --output out
name: events

kafka:
  brokers: ${KAFKA_BROKERS:-localhost:9092}

source:
  topics: [events.raw]
  # In binary mode, an event with no data is a null value.
  tombstones: forward

envelope:
  schema: id STRING, source STRING, time TIMESTAMP
  decode: [data_base64]
  type: [{ header: ce_type }, type]
  payload: [data, data_base64, $]

routes:
  "*":
    steps:
      - select:
          - coalesce(_kafka.headers['ce_id'], id) AS id
          - coalesce(_kafka.headers['ce_source'], source) AS source
          - coalesce(try_cast(_kafka.headers['ce_time'] AS TIMESTAMP), time) AS time
          - data
