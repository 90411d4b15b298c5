# Alerts show on Alertmanager's own page. To be notified, give the receiver email_configs, slack_configs or the like.
route:
  receiver: default
  group_by: [alertname, sensor]

receivers:
  - name: default
