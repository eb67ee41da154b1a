# For a Prometheus inside the cluster. It finds the pods by DNS, so it needs no permissions.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The rules and the dashboard expect this job name.
  - job_name: prtkq
    dns_sd_configs:
      # _PORT._tcp.SERVICE.NAMESPACE.svc.CLUSTER_DOMAIN
      - names: [_metrics._tcp.prtkq.default.svc.cluster.local]
    relabel_configs:
      # Name each instance after its pod.
      - source_labels: [__address__]
        regex: '([^.]+)\..*'
        target_label: instance
