apiVersion: 1
providers:
  - name: prtkq
    type: file
    options:
      path: /etc/grafana/dashboards
