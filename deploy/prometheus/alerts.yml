# Every cleanup replica reports the same streams, and every gateway the same projection, so gauges
# are aggregated with max. Counters are each process's own, and are summed.
groups:
  - name: mailrig
    rules:
      - alert: MailrigServiceDown
        expr: |
          max by (service) (mailrig_service_ready) == 0
          or absent(mailrig_service_ready{service="gateway"})
          or absent(mailrig_service_ready{service="ingest"})
          or absent(mailrig_service_ready{service="sender"})
          or absent(mailrig_service_ready{service="webhooks"})
          or absent(mailrig_service_ready{service="quota"})
          or absent(mailrig_service_ready{service="cleanup"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No replica of {{ $labels.service }} is ready.

      - alert: MailrigReplicaDown
        expr: up{job="mailrig"} == 0 or min by (job, instance) (mailrig_service_ready) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer, or is not ready."

      - alert: MailrigSmtpDeferring
        expr: sum(rate(mailrig_smtp_refusals_total{code=~"421|451"}[5m])) > 0.1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: SMTP clients are being told to try again later.

      - alert: MailrigHttpErrors
        expr: |
          sum(rate(mailrig_http_requests_total{status=~"5..", route!~"/health|/ready"}[5m]))
          / sum(rate(mailrig_http_requests_total{route!~"/health|/ready"}[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of HTTP requests fail."

      - alert: MailrigProjectionBehind
        expr: max by (projection) (min_over_time(mailrig_projection_lag[2m])) > 100
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: The projection {{ $labels.projection }} is behind the log, so reads wait or fail.

      - alert: MailrigSlowToReadable
        expr: histogram_quantile(0.99, sum by (le) (rate(mailrig_time_to_readable_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Mail takes over a second to become readable.

      - alert: MailrigConsumerBehind
        expr: max by (consumer) (mailrig_consumer_lag) > 1000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The consumer {{ $labels.consumer }} has over 1,000 events or jobs waiting.

      - alert: MailrigSpoolFilling
        expr: max(mailrig_spool_fullness_ratio) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The spool is {{ $value | humanizePercentage }} full.

      - alert: MailrigLogFilling
        expr: max(mailrig_log_fullness_ratio) > 0.75
        labels: {severity: warning}
        annotations:
          summary: NATS is {{ $value | humanizePercentage }} full. At 100%, mail is refused.

      - alert: MailrigEventsParked
        expr: max(mailrig_parked_events) > 0
        labels: {severity: warning}
        annotations:
          summary: "Events or jobs that failed every attempt: {{ $value }}."

      # A place's series begins at its first error, which increase() alone would miss.
      - alert: MailrigUnhandledErrors
        expr: |
          count by (place) (
            increase(mailrig_unhandled_errors_total[15m]) > 0
            or (mailrig_unhandled_errors_total > 0 unless last_over_time(mailrig_unhandled_errors_total[1h] offset 15m))
          )
        labels: {severity: warning}
        annotations:
          summary: An error that no code expected was logged in {{ $labels.place }}.

      - alert: MailrigDeliveriesFailing
        expr: |
          sum(rate(mailrig_deliveries_total{outcome=~"deferred|failed"}[15m]))
          / sum(rate(mailrig_deliveries_total{outcome!="complained"}[15m])) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of deliveries are deferred or fail."

      - alert: MailrigWebhooksFailing
        expr: |
          sum(rate(mailrig_webhook_attempts_total{outcome!="delivered"}[15m]))
          / sum(rate(mailrig_webhook_attempts_total[15m])) > 0.5
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of attempts at webhooks fail."
