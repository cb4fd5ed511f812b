# The job for a Prometheus in the namespace `monitoring` that may list the pods of `dezent`.
# Mount its Secret `dezent-metrics` at /etc/prometheus/dezent; docs/guide/deployment.md makes it.
scrape_configs:
  - job_name: dezent
    authorization:
      credentials_file: /etc/prometheus/dezent/metrics-token
    kubernetes_sd_configs:
      - role: pod
        namespaces:
          names: [dezent]
    relabel_configs:
      - source_labels:
          [__meta_kubernetes_pod_label_app_kubernetes_io_name, __meta_kubernetes_pod_container_port_name]
        regex: dezent;http
        action: keep
      - source_labels: [__meta_kubernetes_pod_label_app_kubernetes_io_instance]
        target_label: instance
