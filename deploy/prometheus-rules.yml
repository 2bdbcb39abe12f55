# Alerts for osgp-ws, scraped as the job "osgp-ws". docs/monitoring.md explains them.
# Every node gives the whole installation's figures, so each rule takes the maximum over the nodes.
groups:
  - name: osgp-ws
    rules:
      - alert: OsgpWsDown
        expr: absent(osgp_ws_dispatchers)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No node gives metrics. Either all are down, or the database is.

      - alert: OsgpWsNodeDown
        expr: up{job="osgp-ws"} == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The node {{ $labels.instance }} gives no metrics.

      - alert: OsgpWsNoDispatcher
        expr: max by (job) (osgp_ws_dispatchers) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No dispatcher is running, so requests are stored but not sent.

      - alert: OsgpWsRequestsWaiting
        expr: max by (job) (osgp_ws_oldest_waiting_seconds) > 900
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A request has been due for over 15 minutes.

      - alert: OsgpWsRequestsFailing
        expr: >-
          sum by (job) (max by (job, operation, failure) (increase(osgp_ws_requests_finished_total{state="failed"}[15m])))
          > 20
          and
          sum by (job) (max by (job, operation, failure) (increase(osgp_ws_requests_finished_total{state="failed"}[15m])))
          / sum by (job) (max by (job, operation, state, failure) (increase(osgp_ws_requests_finished_total[15m])))
          > 0.25
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Over a quarter of the requests fail.

      - alert: OsgpWsStreetsDark
        expr: max by (job) (osgp_ws_alarms{kind="dark_at_night"}) >= 10
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $value }} devices are dark where their schedule says on."

      - alert: OsgpWsAlarmsNotDelivered
        expr: max by (job, state) (osgp_ws_alarm_subscriptions{state!="working"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Alarm subscriptions that are {{ $labels.state }}: {{ $value }}."

      - alert: OsgpWsNotificationsWaiting
        expr: max by (job) (osgp_ws_notifications_waiting) > 100
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Over 100 notifications wait to be sent.

      - alert: OsgpWsCertificateExpiresSoon
        expr: >-
          7 * 86400
          < (max by (job, id, role, organisation, subject, serial) (osgp_ws_certificate_expiry_timestamp_seconds) - time())
          <= 30 * 86400
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The {{ $labels.role }} certificate {{ $labels.subject }} expires within 30 days.

      - alert: OsgpWsCertificateExpiring
        expr: >-
          max by (job, id, role, organisation, subject, serial) (osgp_ws_certificate_expiry_timestamp_seconds) - time()
          <= 7 * 86400
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The {{ $labels.role }} certificate {{ $labels.subject }} expires within 7 days, or has expired.
