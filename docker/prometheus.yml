global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [monitoring/rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: falcon-stream
    # Compose's DNS gives one address for each replica, so this follows --scale.
    dns_sd_configs:
      - names: [worker]
        type: A
        port: 6066
        refresh_interval: 10s
