# Learns every payload, and writes one topic a type.
name: ${RUN}
registry: { url: "${SCHEMA_REGISTRY_URL:-}" }
source: { topics: ["${SOURCE}"] }
envelope:
  schema: id STRING NOT NULL, type STRING NOT NULL, created_at TIMESTAMP, payload STRING
  type: type
  payload: payload
output: { format: "${FORMAT:-json}" }
