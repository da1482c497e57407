# The shop example on one machine: `docker compose up`. Then, for instance:
#   docker compose run --rm member schema list topologies/shop.yaml
# From the host, Kafka is localhost:9092 and the Schema Registry http://localhost:8081.
x-driftgate: &driftgate
  build: .
  read_only: true
  environment:
    KAFKA_BROKERS: kafka:19092
    SCHEMA_REGISTRY_URL: http://schema-registry:8081

services:
  kafka:
    image: apache/kafka:4.0.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://localhost:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      # Kafka's own topics want three brokers unless told otherwise.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: /opt/kafka/bin/kafka-cluster.sh cluster-id --bootstrap-server kafka:19092
      interval: 10s
      timeout: 20s
      retries: 12

  schema-registry:
    image: confluentinc/cp-schema-registry:8.0.0
    ports: ["127.0.0.1:8081:8081"]
    environment:
      SCHEMA_REGISTRY_HOST_NAME: schema-registry
      SCHEMA_REGISTRY_LISTENERS: http://0.0.0.0:8081
      SCHEMA_REGISTRY_KAFKASTORE_BOOTSTRAP_SERVERS: PLAINTEXT://kafka:19092
    depends_on:
      kafka: { condition: service_healthy }

  # Creates the source topic and loads the sample into it, again at each `up`.
  sample-events:
    <<: *driftgate
    command: produce topologies/samples/shop.jsonl -t shop.raw --partitions 4
    depends_on:
      kafka: { condition: service_healthy }

  member:
    <<: *driftgate
    command: run topologies/shop.yaml --port 9464 --host 0.0.0.0
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/health').then((reply) => process.exit(reply.ok ? 0 : 1))"]
      interval: 15s
      timeout: 10s
      start_period: 30s
    restart: on-failure
    stop_grace_period: 30s
    deploy:
      replicas: 2
    depends_on:
      sample-events: { condition: service_completed_successfully }
