# An example. Keep the job's name, which the rules use.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: mailrig
    # `mailrig up`. Under `mailrig run`, list each process's metrics port.
    static_configs:
      - targets: ["127.0.0.1:9464"]
    # On Kubernetes, use this instead:
    # dns_sd_configs:
    #   - {names: [mailrig-metrics.mailrig.svc.cluster.local], type: A, port: 9464}
