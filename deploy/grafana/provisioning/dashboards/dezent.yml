apiVersion: 1
providers:
  - name: dezent
    folder: dezent
    type: file
    options:
      path: /var/lib/grafana/dashboards
