# driftgate test topologies/shop.yaml
cases:
  - name: a purchase keeps its money exact, and is keyed by its order
    input:
      - event_id: e-1
        type: purchase
        ts: 2026-03-02T10:00:00+01:00
        payload: { order_id: o-1, total: 37.5, items: [{ sku: MUG-01, qty: 3, price: 12.5 }] }
    expect:
      output:
        shop.purchase:
          - key: o-1
            value:
              event_id: e-1
              type: purchase
              ts: 2026-03-02T09:00:00Z
              payload: { order_id: o-1, total: 37.50, items: [{ sku: MUG-01, qty: 3, price: 12.50 }] }

  - name: a new field is learned and reported
    given:
      - { event_id: e-1, type: page_view, payload: { url: /tea } }
    input:
      - { event_id: e-2, type: page_view, payload: { url: /cart, session: 9007199254740993 } }
    expect:
      output:
        shop.page_view:
          - { event_id: e-2, type: page_view, payload: { url: /cart, session: 9007199254740993 } }
      drift:
        - { kind: evolved, type: page_view, changes: [{ path: payload.session, type: BIGINT }] }

  - name: a value of another type is rescued
    given:
      - { event_id: e-1, type: add_to_cart, payload: { qty: 1 } }
    input:
      - { event_id: e-2, type: add_to_cart, payload: { qty: "2" } }
    expect:
      output:
        shop.add_to_cart:
          - { event_id: e-2, type: add_to_cart, payload: { qty: null }, _rescued_data: { payload.qty: "2" } }
      drift:
        - { kind: conflict, path: payload.qty }

  - name: broken records wait in quarantine
    input:
      - '{"event_id":"e-1","type":"purch'
      - { event_id: e-2, event_type: search, payload: {} }
      - { event_id: e-3, type: purchase, payload: { total: 5 } }
    expect:
      output: {}
      quarantine:
        - malformed_json
        - missing_type
        - { code: not_null, type: purchase, path: payload.order_id }
