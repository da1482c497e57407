# Filters orders, explodes them into lines, and multiplies decimals.
name: ${RUN}
source: { topics: ["${SOURCE}"] }
envelope:
  schema: id STRING NOT NULL, type STRING NOT NULL, created_at TIMESTAMP, payload STRING
  type: type
  payload: payload
routes:
  purchase:
    schema: order_id STRING, items ARRAY<STRUCT<sku:STRING, qty:INT, price:DECIMAL(10,2)>>
    steps:
      - where: size(payload.items) > 0
      - select: [id, payload.order_id, "explode(payload.items) AS item"]
      - select: [id, order_id, item.sku, "item.qty * item.price AS line_total"]
