# Prometheus alert rules, written by `make alerts`. docs/alerts.md says what to do for each.
#
# Scrape every node, in one job for each agency whose name begins with "izs".
# Each node reports the gauges of the whole deployment, so the rules drop `instance`.
groups:
  - name: izs-gateway
    rules:
      - alert: IzsNodeUnreachable
        expr: up{job=~"izs.*"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: IzsAllNodesUnreachable
        expr: max by (job) (up{job=~"izs.*"}) == 0 or absent(up{job=~"izs.*"})
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No node answers, so dispatchers cannot reply and no other alert can fire"

      - alert: IzsDatabaseDown
        expr: izs_database_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use the database"

      - alert: IzsSenderStranded
        expr: max without (instance) (izs_stranded_age_seconds) > 0
        labels: {severity: critical}
        annotations:
          summary: "A sender in region {{ $labels.region }} has waited {{ $value | humanizeDuration }}: {{ $labels.cause }}"

      - alert: IzsIncidentUntaken
        expr: max without (instance) (izs_untaken_incidents) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.service }} has not taken {{ $value }} incidents of region {{ $labels.region }}"

      - alert: IzsCommitsWaitOnStandby
        expr: max without (instance) (izs_database_commits_waiting) > 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "Commits wait for a standby, so no SMS is acknowledged"

      - alert: IzsNoSynchronousStandby
        expr: min without (instance) (izs_database_synchronous_replication) == 0 unless max without (instance) (izs_database_standby_expected) == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The primary runs alone, so losing it can lose SMS"

      - alert: IzsNoWorker
        expr: max without (instance) (izs_nodes_alive) == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "No worker is running, so no SMS moves"

      - alert: IzsNodeSilent
        expr: min without (instance) (izs_node_age_seconds) > 15
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The worker of {{ $labels.node }} has stopped reporting"

      - alert: IzsReloadIncomplete
        expr: max without (instance) (izs_node_reload_incomplete) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} has not taken up its configuration file"

      - alert: IzsConfigurationsDiffer
        expr: max without (instance) (izs_configurations) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The nodes run {{ $value }} different configurations"

      - alert: IzsSettingsIgnored
        expr: max without (instance) (izs_settings_ignored) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} settings that were made on screen clash with the file, and do not hold"

      - alert: IzsNoRegions
        expr: max without (instance) (izs_node_lacks_regions) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} cannot find the region of any position, so SMS go to the wrong regions"

      - alert: IzsWorkStalled
        expr: max without (instance) (izs_node_stalled_tasks) > 0
        labels: {severity: critical}
        annotations:
          summary: "The worker of {{ $labels.node }} lives, but its work does not move"

      - alert: IzsItemsSetAside
        expr: max without (instance) (izs_set_aside_items) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} items of {{ $labels.queue }} have failed in the gateway's own code"

      - alert: IzsOperatorUnreachable
        expr: max without (instance) (izs_operator_links) == 0 unless on (job) izs_nodes_alive == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No node has a link to {{ $labels.operator }}"

      - alert: IzsLinkDown
        expr: max without (instance) (izs_link_up) == 0 unless on (job, operator) izs_operator_links == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} has no link to {{ $labels.operator }}"

      - alert: IzsLinkQuiet
        expr: max without (instance) (izs_operator_quiet_seconds) > max without (instance) (izs_operator_quiet_limit_seconds) unless on (job, operator) izs_operator_links == 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.operator }} is bound, but has brought nothing for {{ $value | humanizeDuration }}"

      - alert: IzsOperatorRefusing
        expr: max without (instance) (izs_operator_refusing) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.operator }} refuses our SMS, so its customers get no answer"

      - alert: IzsTestSmsFailed
        expr: max without (instance) (izs_test_sms_failed) > 0
        labels: {severity: critical}
        annotations:
          summary: "The test SMS by {{ $labels.operator }} was not delivered"

      - alert: IzsBacklogOld
        expr: max without (instance) (izs_backlog_age_seconds{queue="dispatch"}) > 30 or max without (instance) (izs_backlog_age_seconds{queue="operator"}) > 30 or max without (instance) (izs_backlog_age_seconds{queue="location"}) > 60
        labels: {severity: critical}
        annotations:
          summary: "Work has waited {{ $value | humanizeDuration }} in the {{ $labels.queue }} queue"

      - alert: IzsSmsUndelivered
        expr: max without (instance) (izs_failed_deliveries{kind="sms"}) > 0
        labels: {severity: critical}
        annotations:
          summary: "Dispatch of region {{ $labels.region }} has not taken {{ $value }} SMS"

      - alert: IzsDeliveriesFailed
        expr: max without (instance) (izs_failed_deliveries{kind="other"}) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Dispatch of region {{ $labels.region }} has not taken {{ $value }} reports or locations"

      - alert: IzsDispatchUnreachable
        expr: max without (instance) (izs_dispatch_up) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Region {{ $labels.region }} cannot be reached: every URL is failing, or its desk is empty"

      - alert: IzsDispatchUrlFailing
        expr: max without (instance) (izs_dispatch_url_up) == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The last call of {{ $labels.url }} failed"

      - alert: IzsExchangeDown
        expr: max without (instance) (izs_exchange_up) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The exchange gets no substitute calls, so dispatchers must watch the desk"

      - alert: IzsServiceUnreachable
        expr: max without (instance) (izs_service_up) == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Every URL of the service {{ $labels.service }} for region {{ $labels.region }} is failing"

      - alert: IzsSourceFailing
        expr: max without (instance) (izs_source_up) == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The last query of {{ $labels.source }} {{ $labels.operator }} failed"

      - alert: IzsSessionsHeld
        expr: max without (instance) (izs_sessions{state="held"}) > 0
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} senders wait for a dispatcher in region {{ $labels.region }}"

      - alert: IzsDispatcherSilent
        expr: max without (instance) (izs_sessions_flagged{flag="DISPATCHER_SILENT"}) > 0
        labels: {severity: warning}
        annotations:
          summary: "A dispatcher of region {{ $labels.region }} owes an answer"

      - alert: IzsRepliesFailing
        expr: max without (instance) (izs_recent_events{kind="send_failed"}) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} SMS to phones could not be sent in the last 15 minutes"

      - alert: IzsLoginsRefused
        expr: max without (instance) (izs_recent_refused_logins) > 20
        labels: {severity: warning}
        annotations:
          summary: "Many logins to {{ $labels.service }} are refused"

      - alert: IzsCertificateExpired
        expr: min without (instance) (izs_certificate_left_seconds) <= 0
        labels: {severity: critical}
        annotations:
          summary: "The certificate of {{ $labels.key }} has expired"

      - alert: IzsCertificateExpiring
        expr: min without (instance) (izs_certificate_left_seconds) > 0 < 2592000
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.key }} expires in {{ $value | humanizeDuration }}"

      - alert: IzsChannelFailing
        expr: max without (instance) (izs_channel_failing{channel!="heartbeat"}) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.channel }} takes no message, so it would wake nobody"

      - alert: IzsHeartbeatFailing
        expr: max without (instance) (izs_channel_failing{channel=~"heartbeat"}) > 0
        labels: {severity: warning}
        annotations:
          summary: "The watcher of the heartbeat cannot be reached"
