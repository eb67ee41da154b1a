apiVersion: 1
datasources:
  - name: Prometheus
    uid: prtkq-prometheus
    type: prometheus
    access: proxy
    url: $PROMETHEUS_URL
    isDefault: true
    jsonData:
      # Prometheus's scrape interval, from which Grafana works out the window of each rate.
      timeInterval: 15s
