# Examples to copy and tune. They expect the scrape job to be named "tusk".
groups:
  - name: tusk-traffic
    rules:
      # The lower bound, so that sampling error raises no alarm.
      - alert: TuskElephantFlow
        expr: tusk_top_bytes_per_second{rank="1", figure="lo"} * 8 > 1e9
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "One flow on {{ $labels.instance }} carries over 1 Gbit/s"

      - alert: TuskFlowFlood
        expr: rate(tusk_new_flows_total[2m]) > 50000
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} sees over 50,000 new flows a second"

  - name: tusk-health
    rules:
      - alert: TuskDown
        expr: up{job="tusk"} == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "tusk on {{ $labels.instance }} does not answer"

      - alert: TuskStalled
        expr: increase(tusk_windows_total[10m]) == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "tusk on {{ $labels.instance }} closes no windows"

      - alert: TuskExportLosses
        expr: increase(tusk_output_losses_total[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.output }} on {{ $labels.instance }} keeps dropping {{ $labels.unit }}"

      - alert: TuskMissesPackets
        expr: increase(tusk_dropped_packets_total[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "A hook on {{ $labels.instance }} misses packets; tusk report says which"

      - alert: TuskAlwaysSampling
        expr: tusk_exact == 0 and increase(tusk_untracked_packets_total[5m]) > 0
        for: 1h
        labels:
          severity: info
        annotations:
          summary: "tusk on {{ $labels.instance }} has sampled for an hour; give it more --memory"
