# Prometheus alert rules. They expect the gateway to be scraped as the job "adl-gateway".
groups:
  - name: adl-gateway
    rules:
      - alert: GatewayDown
        expr: up{job="adl-gateway"} == 0 or adl_gateway_store_up == 0
        for: 2m
        annotations:
          summary: The gateway or its database does not answer.
      - alert: GatewayRequestsFail
        expr: rate(adl_gateway_request_failures_total[10m]) > 0.05 * rate(adl_gateway_requests_total[10m])
        for: 10m
        annotations:
          summary: More than one {{ $labels.protocol }} request in twenty fails.
      - alert: GatewayOverloaded
        expr: rate(adl_gateway_refusals_total{limit=~"connections|queue.*|running_searches"}[10m]) > 0
        for: 15m
        annotations:
          summary: Clients keep being turned away by limits.{{ $labels.limit }}.
      - alert: GatewayDiskLow
        expr: adl_gateway_data_free_bytes < 2e9
        for: 10m
        annotations:
          summary: The data folder has less than 2 GB left.
      - alert: GatewayHarvestFails
        expr: adl_gateway_harvest_failures_in_a_row > 0
        for: 1d
        annotations:
          summary: No harvest of {{ $labels.collection }} has worked for a day.
      - alert: GatewaySourceDown
        expr: adl_gateway_source_up == 0
        for: 1h
        annotations:
          summary: "{{ $labels.collection }} failed when it was last asked."
