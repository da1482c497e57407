cases:
  - name: both modes, and data in base64, give the same columns
    input:
      - { id: e1, source: /billing, type: invoice.paid, time: 2026-03-02T09:00:00Z, data: { total: 1 } }
      - headers: { ce_id: e2, ce_source: /billing, ce_type: invoice.paid, ce_time: 2026-03-02T09:00:00Z }
        value: { total: 2 }
      - { id: e3, source: /billing, type: invoice.paid, time: 2026-03-02T09:00:00Z, data_base64: eyJ0b3RhbCI6M30= }
    expect:
      output:
        events.invoice.paid:
          - { id: e1, source: /billing, time: 2026-03-02T09:00:00Z, data: { total: 1 } }
          - { id: e2, source: /billing, time: 2026-03-02T09:00:00Z, data: { total: 2 } }
          - { id: e3, source: /billing, time: 2026-03-02T09:00:00Z, data: { total: 3 } }

  - name: in binary mode the value is all data, and an event with none is passed on
    input:
      - headers: { ce_specversion: "1.0", ce_id: e4, ce_source: /billing, ce_type: report.made }
        value: { data: [1, 2], rows: 2 }
      - headers: { ce_specversion: "1.0", ce_id: e5, ce_source: /billing, ce_type: report.made }
        value: null
    expect:
      output:
        events.report.made:
          - { id: e4, source: /billing, time: null, data: { data: [1, 2], rows: 2 } }
          - null
