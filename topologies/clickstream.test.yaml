cases:
  - name: a click is flattened, and its time is read as milliseconds
    input:
      - { event: click, user_id: u1, at: 1772442000123, x: 10, y: 20, bot: false, viewport: { width: 1440 } }
    expect:
      output:
        clickstream.click:
          - key: u1
            value: { event: click, user_id: u1, at: 2026-03-02T09:00:00.123Z, x: 10, y: 20, viewport_width: 1440 }

  - name: a bot's click is dropped
    input:
      - { event: click, user_id: u1, bot: true }
    expect:
      output: {}
      dropped: 1

  - name: a purchase's currency is in capitals
    input:
      - { event: purchase, user_id: u1, sku: MUG-01, amount: 12.5, currency: eur }
    expect:
      output:
        clickstream.purchase:
          - { event: purchase, user_id: u1, sku: MUG-01, amount: 12.50, currency: EUR }

  - name: a new field of a signup is held for review
    input:
      - { event: signup, user_id: u1, email: u1@example.com, invited_by: u2 }
    expect:
      output:
        clickstream.signup:
          - { event: signup, user_id: u1, email: u1@example.com, _rescued_data: { invited_by: u2 } }
      drift:
        - held
