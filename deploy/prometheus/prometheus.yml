# Scrapes every dezent process that a file in /etc/prometheus/targets names:
#
#   - targets: ["north.example:9450", "south.example:9450"]
#
# Those files may change while Prometheus runs. docs/guide/monitoring.md has the metrics and the alerts.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: dezent
    # A copy of the processes' file metrics-token, which only Prometheus may read.
    authorization:
      credentials_file: /etc/prometheus/dezent/metrics-token
    file_sd_configs:
      - files: ["/etc/prometheus/targets/*.yml"]

# To be told of alerts, and not only see them, name your Alertmanager:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["alertmanager:9093"]
