cases:
  - name: each item of each shipment becomes a line
    input:
      - event_id: e-1
        type: order_placed
        ts: 2026-03-02T09:00:00Z
        payload:
          order_id: o-1
          shipments:
            - {
                warehouse: north,
                items: [{ sku: MUG-01, qty: 3, price: 0.10 }, { sku: TEA-CHAI, qty: 1, price: 7.45 }],
              }
            - { warehouse: south, items: [{ sku: KETTLE-2L, qty: 2, price: 49.99 }] }
    expect:
      output:
        orders.lines:
          - key: o-1
            value:
              {
                ts: 2026-03-02T09:00:00Z,
                order_id: o-1,
                warehouse: north,
                position: 0,
                sku: MUG-01,
                qty: 3,
                line_total: 0.30,
              }
          - {
              ts: 2026-03-02T09:00:00Z,
              order_id: o-1,
              warehouse: north,
              position: 1,
              sku: TEA-CHAI,
              qty: 1,
              line_total: 7.45,
            }
          - {
              ts: 2026-03-02T09:00:00Z,
              order_id: o-1,
              warehouse: south,
              position: 0,
              sku: KETTLE-2L,
              qty: 2,
              line_total: 99.98,
            }

  - name: a test order and an empty one leave no line, and are counted
    input:
      - {
          event_id: e-1,
          type: order_placed,
          payload: { order_id: o-1, test: true, shipments: [{ items: [{ qty: 1 }] }] },
        }
      - { event_id: e-2, type: order_placed, payload: { order_id: o-2, shipments: [] } }
    expect:
      output: {}
      dropped: 2

  - name: items that are not a list do not vanish in the explode
    input:
      - { event_id: e-1, type: order_placed, payload: { order_id: o-1, shipments: [{ items: { sku: MUG-01 } }] } }
    expect:
      quarantine: [rescued_without_rows]
