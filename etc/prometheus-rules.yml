# Alert rules for what `dispatchctl metrics` writes, once a minute, for the node exporter's textfile collector.
groups:
  - name: dispatchctl
    rules:
      - alert: DispatchctlCritical
        expr: dispatchctl_state == 2
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.part }} is critical; run dispatchctl status"}
      - alert: DispatchctlWarning
        expr: dispatchctl_state == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.part }} needs attention; run dispatchctl status"}
      - alert: DispatchctlUnwatched
        expr: absent(dispatchctl_state) or time() - dispatchctl_surveyed_timestamp_seconds > 300
        labels: {severity: critical}
        annotations: {summary: "dispatchctl metrics has stopped running"}
