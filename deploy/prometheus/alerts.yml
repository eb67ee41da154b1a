# The thresholds are starting points. The runbook in docs/operations.md says more on each alert.
groups:
  - name: prtkq-availability
    rules:
      - alert: PrtkqDown
        expr: up{job="prtkq"} == 0 or absent(up{job="prtkq"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: '{{ or $labels.instance "Every daemon" }} is out of reach.'
          runbook: Read the cause of the last "stopped by an error" in its log; if it runs, check --metrics-host and the scrape target.

      # count_values turns the number of shards served into a label, to compare with `shards`.
      - alert: PrtkqShardUnserved
        expr: |
          group by (job, shards) (prtkq_daemon_info)
          unless
          count_values by (job) ("shards",
            count by (job, shards) (
              group by (job, shards, shard) (prtkq_daemon_info and on (job, instance) prtkq_ready == 1)
            )
          )
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: A shard (of {{ $labels.shards }}) has no ready replica, so queries get no whole answer.
          runbook: prtkq ask names the shard; start a daemon for it, or see what its /readyz is waiting for.

      - alert: PrtkqNotReady
        expr: prtkq_ready == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} runs but takes no queries."
          runbook: /readyz says what it is waiting for; if that is the broker, the log gives the cause.

      - alert: PrtkqRestarting
        expr: changes(process_start_time_seconds{job="prtkq"}[15m]) >= 3
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has restarted {{ $value }} times in 15 minutes."
          runbook: Look for "stopped by an error" in its log; if there is none, look for an out-of-memory kill.

  - name: prtkq-ingest
    rules:
      - alert: PrtkqLagging
        expr: prtkq_consumer_lag_messages > 10000
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is {{ $value | humanize }} messages behind."
          runbook: If the lag is not falling, raise --workers while there are idle cores, then add shards.

      - alert: PrtkqIngestStalled
        expr: prtkq_ingest_stalled_seconds > 600
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has been unable to index for {{ $value | humanizeDuration }}."
          runbook: The last "waiting for the broker" in its log names the partition or the refusal; if there is none, look at its workers.

      - alert: PrtkqBrokerLostMessages
        expr: |
          increase(prtkq_truncations_total[1h]) > 0
          or (prtkq_truncations_total > 0 and time() - process_start_time_seconds < 3600)
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has documents that the broker has lost."
          runbook: Its log names the partitions; send their latest documents again, or a rebuilt index will lack them.

      - alert: PrtkqCalibrationsDiffer
        expr: count by (job) (group by (job, fingerprint) (prtkq_calibration_info)) > 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The daemons use {{ $value }} different calibrations, so their probabilities disagree.
          runbook: Compare the fingerprint label of prtkq_calibration_info, and rebuild the odd ones with the right --calibration.

      - alert: PrtkqRejectingDocuments
        expr: |
          sum by (job, instance) (rate(prtkq_documents_total{status="rejected"}[15m]))
          / sum by (job, instance) (rate(prtkq_documents_total[15m])) > 0.05
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} rejects {{ $value | humanizePercentage }} of its documents."
          runbook: Read the prtkq_reason header in the dead-letters topic, mend the producer and send them again.

  - name: prtkq-disk
    rules:
      - alert: PrtkqDiskLow
        expr: prtkq_disk_free_bytes / prtkq_disk_size_bytes < 0.1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has {{ $value | humanizePercentage }} of its disk left."
          runbook: Free space or enlarge the volume; the daemon stops when a write fails.

      # Merges make the free space swing, so a trend counts only once little is left.
      - alert: PrtkqDiskFilling
        expr: |
          predict_linear(prtkq_disk_free_bytes[1h], 4 * 3600) < 0
          and prtkq_disk_free_bytes / prtkq_disk_size_bytes < 0.4
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} will fill its disk within four hours."
          runbook: Free space or enlarge the volume; the daemon stops when a write fails.

  - name: prtkq-queries
    rules:
      - alert: PrtkqQueriesExpiring
        expr: rate(prtkq_expired_queries_total[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} keeps dropping queries for their age."
          runbook: Check the callers' clocks; if those are right, the daemon is behind by --max-query-age and needs replicas.

      # Invalid queries are the callers' fault, so they do not count.
      - alert: PrtkqQueriesFailing
        expr: |
          sum by (job, instance) (rate(prtkq_queries_total{status=~"timeout|error"}[5m]))
          / sum by (job, instance) (rate(prtkq_queries_total{status!="invalid"}[5m])) > 0.01
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} fails {{ $value | humanizePercentage }} of its queries."
          runbook: Each "refused a query" in its log has the query's id and the cause.

      - alert: PrtkqQueriesSlow
        expr: histogram_quantile(0.99, rate(prtkq_query_duration_seconds_bucket[5m])) > 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} takes over {{ $value | humanizeDuration }} for 1 query in 100."
          runbook: Add replicas if many queries are in flight, and shards if single queries are slow.
