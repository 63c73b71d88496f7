# promtool test rules alerts.test.yml
rule_files: [alerts.yml]

tests:
  - name: a service is down when no replica is ready, or none is left
    interval: 1m
    input_series:
      - {series: 'mailrig_service_ready{service="gateway", instance="a"}', values: 0x10}
      - {series: 'mailrig_service_ready{service="gateway", instance="b"}', values: 1x10}
      - {series: 'mailrig_service_ready{service="ingest", instance="c"}', values: 1x2 0x7}
      - {series: 'mailrig_service_ready{service="sender", instance="d"}', values: 1x2 stale}
      - {series: 'mailrig_service_ready{service="webhooks", instance="e"}', values: 1x10}
      - {series: 'mailrig_service_ready{service="quota", instance="f"}', values: 1x10}
      - {series: 'mailrig_service_ready{service="cleanup", instance="g"}', values: 1x10}
    alert_rule_test:
      - {alertname: MailrigServiceDown, eval_time: 4m}
      - alertname: MailrigServiceDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, service: ingest}
            exp_annotations: {summary: No replica of ingest is ready.}
          - exp_labels: {severity: critical, service: sender}
            exp_annotations: {summary: No replica of sender is ready.}

  - name: a replica that stays away is named, and a restart is not
    interval: 1m
    input_series:
      - {series: 'up{job="mailrig", instance="gone"}', values: 0x15}
      - {series: 'up{job="mailrig", instance="restarted"}', values: 0x3 1x11}
      - {series: 'up{job="other", instance="other"}', values: 0x15}
      - {series: 'mailrig_service_ready{job="mailrig", instance="cut-off", service="quota"}', values: 0x15}
    alert_rule_test:
      - {alertname: MailrigReplicaDown, eval_time: 9m}
      - alertname: MailrigReplicaDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, job: mailrig, instance: gone}
            exp_annotations: {summary: "gone does not answer, or is not ready."}
          - exp_labels: {severity: warning, job: mailrig, instance: cut-off}
            exp_annotations: {summary: "cut-off does not answer, or is not ready."}

  - name: temporary SMTP refusals alert, and permanent ones do not
    interval: 1m
    input_series:
      - {series: 'mailrig_smtp_refusals_total{code="550"}', values: 0+600x30}
      - {series: 'mailrig_smtp_refusals_total{code="451"}', values: 0x15 60+60x14}
    alert_rule_test:
      - {alertname: MailrigSmtpDeferring, eval_time: 15m}
      - alertname: MailrigSmtpDeferring
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: SMTP clients are being told to try again later.}

  - name: server errors alert, and neither clients' errors nor probes count
    interval: 1m
    input_series:
      - {series: 'mailrig_http_requests_total{route="/api/send", status="200"}', values: 0+60x30}
      - {series: 'mailrig_http_requests_total{route="/api/send", status="429"}', values: 0+30x30}
      - {series: 'mailrig_http_requests_total{route="/api/send", status="503"}', values: 0x15 30+30x14}
      - {series: 'mailrig_http_requests_total{route="/ready", status="503"}', values: 0+60x30}
    alert_rule_test:
      - {alertname: MailrigHttpErrors, eval_time: 15m}
      - alertname: MailrigHttpErrors
        eval_time: 28m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: 25% of HTTP requests fail.}

  - name: a projection that stays behind alerts, and a burst does not
    interval: 1m
    input_series:
      - {series: 'mailrig_projection_lag{projection="main"}', values: 0 900 900 0x6 500x10}
    alert_rule_test:
      - {alertname: MailrigProjectionBehind, eval_time: 6m}
      - alertname: MailrigProjectionBehind
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: critical, projection: main}
            exp_annotations: {summary: "The projection main is behind the log, so reads wait or fail."}

  - name: mail that is slow to become readable
    interval: 1m
    input_series:
      - {series: 'mailrig_time_to_readable_seconds_bucket{le="1.0"}', values: 0+100x15 1590+90x19}
      - {series: 'mailrig_time_to_readable_seconds_bucket{le="5.0"}', values: 0+100x35}
      - {series: 'mailrig_time_to_readable_seconds_bucket{le="+Inf"}', values: 0+100x35}
    alert_rule_test:
      - {alertname: MailrigSlowToReadable, eval_time: 15m}
      - alertname: MailrigSlowToReadable
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Mail takes over a second to become readable.}

  - name: the depths that two cleanup replicas report are not added up
    interval: 1m
    input_series:
      - {series: 'mailrig_consumer_lag{consumer="sender", instance="a"}', values: 600x15 2000x15}
      - {series: 'mailrig_consumer_lag{consumer="sender", instance="b"}', values: 600x15 2000x15}
      - {series: 'mailrig_spool_fullness_ratio{instance="a"}', values: 0.3x15 0.75x15}
      - {series: 'mailrig_spool_fullness_ratio{instance="b"}', values: 0.3x15 0.75x15}
      - {series: 'mailrig_log_fullness_ratio{instance="a"}', values: 0.3x15 0.8x15}
      - {series: 'mailrig_parked_events{instance="a"}', values: 0x15 3x15}
      - {series: 'mailrig_parked_events{instance="b"}', values: 0x15 3x15}
    alert_rule_test:
      - {alertname: MailrigConsumerBehind, eval_time: 15m}
      - {alertname: MailrigSpoolFilling, eval_time: 15m}
      - {alertname: MailrigEventsParked, eval_time: 15m}
      - {alertname: MailrigLogFilling, eval_time: 15m}
      - alertname: MailrigLogFilling
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "NATS is 80% full. At 100%, mail is refused."}
      - alertname: MailrigConsumerBehind
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, consumer: sender}
            exp_annotations: {summary: "The consumer sender has over 1,000 events or jobs waiting."}
      - alertname: MailrigSpoolFilling
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The spool is 75% full.}
      - alertname: MailrigEventsParked
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Events or jobs that failed every attempt: 3."}

  - name: a place's first unhandled error alerts as its later ones do, and a missed scrape does not
    interval: 1m
    input_series:
      - {series: 'mailrig_unhandled_errors_total{place="event-loop"}', values: 0x70}
      - {series: 'mailrig_unhandled_errors_total{place="http"}', values: _x5 1x19 stale 1x24 2x19}
    alert_rule_test:
      - {alertname: MailrigUnhandledErrors, eval_time: 4m}
      - alertname: MailrigUnhandledErrors
        eval_time: 5m
        exp_alerts: &in-http
          - exp_labels: {severity: warning, place: http}
            exp_annotations: {summary: An error that no code expected was logged in http.}
      - {alertname: MailrigUnhandledErrors, eval_time: 40m}
      - {alertname: MailrigUnhandledErrors, eval_time: 55m, exp_alerts: *in-http}

  - name: deliveries that are mostly deferred alert, and bounces do not
    interval: 1m
    input_series:
      - {series: 'mailrig_deliveries_total{outcome="sent"}', values: 0+2x60}
      - {series: 'mailrig_deliveries_total{outcome="bounced"}', values: 0+8x60}
      - {series: 'mailrig_deliveries_total{outcome="deferred"}', values: 0x20 30+30x39}
    alert_rule_test:
      - {alertname: MailrigDeliveriesFailing, eval_time: 20m}
      - alertname: MailrigDeliveriesFailing
        eval_time: 55m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: 75% of deliveries are deferred or fail.}

  - name: webhooks that mostly fail alert, and a few retries do not
    interval: 1m
    input_series:
      - {series: 'mailrig_webhook_attempts_total{outcome="delivered"}', values: 0+10x90}
      - {series: 'mailrig_webhook_attempts_total{outcome="retrying"}', values: 0+1x40 80+40x49}
    alert_rule_test:
      - {alertname: MailrigWebhooksFailing, eval_time: 40m}
      - alertname: MailrigWebhooksFailing
        eval_time: 85m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: 80% of attempts at webhooks fail.}
