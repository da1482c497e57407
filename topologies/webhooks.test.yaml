cases:
  - name: invoice events share one topic
    input:
      - headers: { x-event-type: invoice.paid }
        value: { delivery_id: d-1, data: { invoice_id: in-1, amount: 19.9 } }
      - headers: { x-event-type: invoice.failed }
        value: { delivery_id: d-2, data: { invoice_id: in-2, failure: card_declined } }
    expect:
      output:
        webhooks.invoices:
          - key: in-1
            value: { delivery_id: d-1, data: { invoice_id: in-1, amount: 19.90 } }
          - key: in-2
            value: { delivery_id: d-2, data: { invoice_id: in-2, failure: card_declined } }

  - name: a new label is a key of a map, and no drift
    given:
      - headers: { x-event-type: customer.updated }
        value: { delivery_id: d-1, data: { customer_id: u1, labels: { tier: gold } } }
    input:
      - headers: { x-event-type: customer.updated }
        value: { delivery_id: d-2, data: { customer_id: u1, labels: { region: north } } }
    expect:
      drift: []

  - name: a type with no route, and a record with no header, wait in quarantine
    input:
      - headers: { x-event-type: ping }
        value: { delivery_id: d-1, data: {} }
      - { delivery_id: d-2, data: {} }
    expect:
      quarantine:
        - { code: unknown_type, type: ping }
        - missing_type
