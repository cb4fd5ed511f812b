# promtool test rules alerts.test.yml
#
# In each case a fault begins after ten minutes. Its alert is quiet at first and then fires, and a
# second series, which is healthy or has only a blip, never does.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="dezent",instance="north:9450"}', values: 1x10 0x50}
      - {series: 'up{job="dezent",instance="south:9450"}', values: 1x60}
    alert_rule_test:
      - {alertname: DezentProcessDown, eval_time: 11m}
      - alertname: DezentProcessDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, job: "dezent", instance: "north:9450"}
            exp_annotations:
              summary: "north:9450 does not answer."
              action: "Read its log and start it again. Until then its members trade only with the reserve."

  - interval: 1m
    input_series:
      - {series: 'dezent_trading{group="north",instance="north:9450"}', values: 1x10 0x50}
      - {series: 'dezent_trading{group="south",instance="south:9450"}', values: 1x60}
    alert_rule_test:
      - {alertname: DezentGroupNotTrading, eval_time: 11m}
      - alertname: DezentGroupNotTrading
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "north does not trade."
              action: "`dezent status` says why. After a jump of the clock, set it right and run `dezent confirm-time`."

  - interval: 1m
    input_series:
      - {series: 'dezent_trading{group="north",instance="north:9450"}', values: 1x60}
      - {series: 'dezent_periods_total{group="north",instance="north:9450"}', values: 0+120x10 1200x50}
      - {series: 'dezent_trading{group="south",instance="south:9450"}', values: 1x60}
      - {series: 'dezent_periods_total{group="south",instance="south:9450"}', values: 0x9 1x14 2x14 3x14}
    alert_rule_test:
      - {alertname: DezentMarketHung, eval_time: 15m}
      - alertname: DezentMarketHung
        eval_time: 19m
        exp_alerts:
          - exp_labels: {severity: critical, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "north has stopped announcing periods."
              action: "If /healthz fails, restart the server. It resumes from its journal."

  - interval: 1m
    input_series:
      - {series: 'dezent_missed_periods_total{group="north",instance="north:9450"}', values: 0x10 0+1x50}
      - {series: 'dezent_missed_periods_total{group="south",instance="south:9450"}', values: 0x10 1x50}
      - {series: 'dezent_late_periods_total{group="north",instance="north:9450"}', values: 0x10 0+1x50}
      - {series: 'dezent_late_periods_total{group="south",instance="south:9450"}', values: 0x10 1x50}
      - {series: 'dezent_periods_total{group="north",instance="north:9450"}', values: 0+120x60}
      - {series: 'dezent_periods_total{group="south",instance="south:9450"}', values: 0+120x60}
    alert_rule_test:
      - {alertname: DezentPeriodsMissed, eval_time: 15m}
      - alertname: DezentPeriodsMissed
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "north misses over 1 % of its periods, or announces them late."
              action: "Give the server more CPU or a faster disk, or move groups to another host."

  - interval: 1m
    input_series:
      - {series: 'dezent_provisional_periods_total{group="north",instance="north:9450"}', values: 0x10 0+12x50}
      - {series: 'dezent_provisional_periods_total{group="south",instance="south:9450"}', values: 0x10 8x50}
      - {series: 'dezent_periods_total{group="north",instance="north:9450"}', values: 0+120x60}
      - {series: 'dezent_periods_total{group="south",instance="south:9450"}', values: 0+120x60}
    alert_rule_test:
      - {alertname: DezentPeriodsProvisional, eval_time: 20m}
      - alertname: DezentPeriodsProvisional
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "The parent of north answers over 5 % of periods too late."
              action: "Check the load on the servers above it, and the link's delay."

  - interval: 1m
    input_series:
      - {series: 'dezent_refused_leftovers_total{group="north",instance="north:9450"}', values: 0x10 0+120x50}
      - {series: 'dezent_refused_leftovers_total{group="south",instance="south:9450"}', values: 0x10 1x50}
      - {series: 'dezent_periods_total{group="north",instance="north:9450"}', values: 0+120x60}
      - {series: 'dezent_periods_total{group="south",instance="south:9450"}', values: 0+120x60}
    alert_rule_test:
      - {alertname: DezentLeftoversRefused, eval_time: 15m}
      - alertname: DezentLeftoversRefused
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "The parent of north refuses its leftovers."
              action: "The group's log has the cause: late arrival, clock skew, or other rules."

  - interval: 1m
    input_series:
      - {series: 'dezent_parent_linked{group="north",instance="north:9450"}', values: 1x10 0x50}
      - {series: 'dezent_parent_linked{group="south",instance="south:9450"}', values: 1x60}
    alert_rule_test:
      - {alertname: DezentParentLinkDown, eval_time: 12m}
      - alertname: DezentParentLinkDown
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: warning, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "north has no link to its parent, and sends its leftovers to the reserve."
              action: "Run `dezent check` on its server, which dials the parent and names the fault."

  - interval: 1m
    input_series:
      - {series: 'dezent_clock_skew_seconds{group="north",instance="north:9450"}', values: 0.004x10 -0.08x50}
      - {series: 'dezent_clock_skew_seconds{group="south",instance="south:9450"}', values: 0.004x60}
    alert_rule_test:
      - {alertname: DezentClockSkew, eval_time: 15m}
      - alertname: DezentClockSkew
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "The clock of north is over 50 ms off its parent's, or the link is that slow."
              action: "Check NTP on both hosts. At 100 ms, leftovers come too late."

  - interval: 1m
    input_series:
      - {series: 'dezent_journal_backlog_records{group="north",instance="north:9450"}', values: 2x10 16x50}
      - {series: 'dezent_journal_backlog_records{group="south",instance="south:9450"}', values: 2x60}
    alert_rule_test:
      - {alertname: DezentJournalBehind, eval_time: 11m}
      - alertname: DezentJournalBehind
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "The journal of north is not being written. At 16 records the group stops."
              action: "Free space on the disk of the state directory, or replace it. The write is tried again by itself."

  - interval: 1m
    input_series:
      - {series: 'dezent_journal_commit_seconds_bucket{le="0.04",instance="north:9450"}', values: 0+120x10 1310+110x50}
      - {series: 'dezent_journal_commit_seconds_count{instance="north:9450"}', values: 0+120x61}
      - {series: 'dezent_journal_commit_seconds_bucket{le="0.04",instance="south:9450"}', values: 0+119x61}
      - {series: 'dezent_journal_commit_seconds_count{instance="south:9450"}', values: 0+120x61}
    alert_rule_test:
      - {alertname: DezentJournalSlow, eval_time: 20m}
      - alertname: DezentJournalSlow
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "north:9450"}
            exp_annotations:
              summary: "Over 5 % of commits on north:9450 take more than 40 ms."
              action: "Put the state directory on a local SSD that nothing else keeps busy."

  - interval: 1m
    input_series:
      - {series: 'dezent_ledger_up{instance="north:9450"}', values: 1x10 0x50}
      - {series: 'dezent_ledger_up{instance="south:9450"}', values: 1x60}
    alert_rule_test:
      - {alertname: DezentLedgerDown, eval_time: 15m}
      - alertname: DezentLedgerDown
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "north:9450"}
            exp_annotations:
              summary: "north:9450 cannot copy to its ledger. Trade goes on, and statements fall behind."
              action: "`dezent status` has the database's error. Watch the disk: the journal is kept until it is copied."

  - interval: 1m
    input_series:
      - {series: 'dezent_ledger_backlog_records{instance="north:9450"}', values: 4x10 2000x50}
      - {series: 'dezent_ledger_backlog_records{instance="south:9450"}', values: 2000x60}
      - {series: 'dezent_trading{group="north",instance="north:9450"}', values: 1x60}
      - {series: 'dezent_trading{group="south",instance="south:9450"}', values: 1x60}
      - {series: 'dezent_trading{group="west",instance="south:9450"}', values: 1x60}
    alert_rule_test:
      - {alertname: DezentLedgerBehind, eval_time: 20m}
      - alertname: DezentLedgerBehind
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "north:9450"}
            exp_annotations:
              summary: "The ledger of north:9450 is over 600 periods behind."
              action: "Look for a slow or locked database, or give the region a database of its own."

  - interval: 1m
    input_series:
      - {series: 'dezent_transformer_overload_watts{group="north",instance="north:9450"}', values: 0x10 9000x50}
      - {series: 'dezent_transformer_overload_watts{group="south",instance="south:9450"}', values: 0x60}
    alert_rule_test:
      - {alertname: DezentTransformerOverloaded, eval_time: 15m}
      - alertname: DezentTransformerOverloaded
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: critical, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "Firm orders exceed the rating of the transformer of north."
              action: "The market cannot shed firm power. Curtail, switch load away, or correct rating_kw."

  - interval: 1m
    input_series:
      - {series: 'dezent_grid_firm_violations{group="north",instance="north:9450"}', values: 0x10 2 2 2 0 1 1 1 0 3x40}
      - {series: 'dezent_grid_firm_violations{group="south",instance="south:9450"}', values: 0x10 9x2 0x50}
    alert_rule_test:
      - {alertname: DezentGridLimitPassed, eval_time: 15m}
      - alertname: DezentGridLimitPassed
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "Firm power alone passes a current or voltage limit in the network of north."
              action: "The market cannot shed firm power. The server's log names the element: relieve it, or correct the network's file."

  - interval: 1m
    input_series:
      - {series: 'dezent_grid_network_unusable{group="north",instance="north:9450"}', values: 0x10 1x50}
      - {series: 'dezent_grid_network_unusable{group="south",instance="south:9450"}', values: 0x60}
    alert_rule_test:
      - {alertname: DezentNetworkUnusable, eval_time: 15m}
      - alertname: DezentNetworkUnusable
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: critical, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "north trades without its network, so its cables are not checked."
              action: "Run dezent check, which names the element. Mend the network's file, and reload the server."

  - interval: 1m
    input_series:
      - {series: 'dezent_grid_members_without_bus{group="north",instance="north:9450"}', values: 0x10 2x80}
      - {series: 'dezent_grid_members_without_bus{group="south",instance="south:9450"}', values: 0x10 2x30 0x50}
    alert_rule_test:
      - {alertname: DezentMembersWithoutBus, eval_time: 70m}
      - alertname: DezentMembersWithoutBus
        eval_time: 72m
        exp_alerts:
          - exp_labels: {severity: warning, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "Members of north have no bus, so their flexible orders get nothing."
              action: "Run dezent check, which names them, and then dezent member set --bus."

  - interval: 1m
    input_series:
      - {series: 'dezent_grid_meter_up{group="north",instance="north:9450"}', values: 1x10 0x50}
      - {series: 'dezent_grid_meter_up{group="south",instance="south:9450"}', values: 1x60}
    alert_rule_test:
      - {alertname: DezentSubstationMeterDown, eval_time: 15m}
      - alertname: DezentSubstationMeterDown
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "The substation's meter of north gives no readings, so the margin holds."
              action: "Look for the cause in the server's log, or run dezent check."

  - interval: 1m
    input_series:
      - {series: 'dezent_members_connected{group="north",instance="north:9450"}', values: 80x10 30x50}
      - {series: 'dezent_members_connected{group="south",instance="south:9450"}', values: 3x10 1x50}
    alert_rule_test:
      - {alertname: DezentMembersOffline, eval_time: 20m}
      - alertname: DezentMembersOffline
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "Over half of the agents of north have left within the hour."
              action: "Check the network to them, and their gateway. `dezent member list` shows who is missing."

  - interval: 1m
    input_series:
      - {series: 'dezent_denied_total{instance="north:9450"}', values: 0x10 0+30x50}
      - {series: 'dezent_denied_total{instance="south:9450"}', values: 0x10 200x50}
      - {series: 'dezent_over_limit_total{instance="north:9450"}', values: 0x10 0+30x50}
      - {series: 'dezent_over_limit_total{instance="south:9450"}', values: 0x10 200x50}
      - {series: 'dezent_refused_orders_total{instance="north:9450"}', values: 0x10 0+30x50}
      - {series: 'dezent_refused_orders_total{instance="south:9450"}', values: 0x10 200x50}
    alert_rule_test:
      - {alertname: DezentCallsRefused, eval_time: 25m}
      - alertname: DezentCallsRefused
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "north:9450"}
            exp_annotations:
              summary: "north:9450 refuses more than one call or order a second."
              action: "The operations dashboard shows which kind. Revoke or fix the agent, or keep strangers out with a firewall."

  - interval: 1m
    input_series:
      - {series: 'dezent_tie_up{peer="east",group="north",instance="north:9450"}', values: 1x10 0x50}
      - {series: 'dezent_tie_up{peer="east",group="south",instance="south:9450"}', values: 1x60}
    alert_rule_test:
      - {alertname: DezentTieDown, eval_time: 15m}
      - alertname: DezentTieDown
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, peer: "east", group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "The tie from north to east is down."
              action: "Run `dezent check` on the server that dials. Both groups trade on without it."

  - interval: 1m
    input_series:
      - {series: 'dezent_winzent_deals_in_doubt{group="north",instance="north:9450"}', values: 0x10 3x50}
      - {series: 'dezent_winzent_deals_in_doubt{group="south",instance="south:9450"}', values: 0x60}
    alert_rule_test:
      - {alertname: DezentDealsInDoubt, eval_time: 22m}
      - alertname: DezentDealsInDoubt
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, group: "north", instance: "north:9450"}
            exp_annotations:
              summary: "north has accepted deals, and has had no word from the seller."
              action: "Bring back the seller and the ties to it. With 64 in doubt, the group buys no more."

  - interval: 1m
    input_series:
      - {series: 'dezent_tariff_priced_seconds{instance="north:9450"}', values: 40000x10 3000x50}
      - {series: 'dezent_tariff_priced_seconds{instance="south:9450"}', values: 40000x60}
    alert_rule_test:
      - {alertname: DezentPricesRunOut, eval_time: 15m}
      - alertname: DezentPricesRunOut
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "north:9450"}
            exp_annotations:
              summary: "The price file of north:9450 ends within two hours."
              action: "Put a new file in its place. The server reads it without a restart."

  - interval: 1m
    input_series:
      - {series: 'dezent_tariff_file_bad{instance="north:9450"}', values: 0x10 1x50}
      - {series: 'dezent_tariff_file_bad{instance="south:9450"}', values: 0x60}
    alert_rule_test:
      - {alertname: DezentPriceFileBad, eval_time: 15m}
      - alertname: DezentPriceFileBad
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "north:9450"}
            exp_annotations:
              summary: "The price file of north:9450 cannot be read."
              action: "`dezent check` names the line. The last good prices hold while they last."

  - interval: 1m
    input_series:
      - {series: 'dezent_tariff_fallback{instance="north:9450"}', values: 0x10 1x50}
      - {series: 'dezent_tariff_fallback{instance="south:9450"}', values: 0x60}
    alert_rule_test:
      - {alertname: DezentTariffFallback, eval_time: 11m}
      - alertname: DezentTariffFallback
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, instance: "north:9450"}
            exp_annotations:
              summary: "north:9450 has no price for now, and bills at the fallback."
              action: "Supply a price file that covers the present."

  - interval: 1m
    input_series:
      - {series: 'dezent_charging_broker_linked{agent="depot",instance="north:9450"}', values: 1x10 0x50}
      - {series: 'dezent_charging_broker_linked{agent="roof",instance="north:9450"}', values: 1x60}
    alert_rule_test:
      - {alertname: DezentChargingBrokerDown, eval_time: 11m}
      - alertname: DezentChargingBrokerDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, agent: "depot", instance: "north:9450"}
            exp_annotations:
              summary: "The charging agent depot has no link to its broker."
              action: "Check the broker and the agent's password. A station's chargers stop without it."

  - interval: 1m
    input_series:
      - {series: 'dezent_charging_market_linked{agent="depot",instance="north:9450"}', values: 1x10 0x50}
      - {series: 'dezent_charging_market_linked{agent="yard",instance="north:9450"}', values: 1x60}
    alert_rule_test:
      - {alertname: DezentChargingMarketDown, eval_time: 15m}
      - alertname: DezentChargingMarketDown
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, agent: "depot", instance: "north:9450"}
            exp_annotations:
              summary: "The charging agent depot has no link to its group."
              action: "Check that server, and the seat's credentials. Cars still get their firm power."

  - interval: 1m
    input_series:
      - {series: 'dezent_charging_short_stays{agent="depot",instance="north:9450"}', values: 0x10 2x50}
      - {series: 'dezent_charging_short_stays{agent="yard",instance="north:9450"}', values: 0x60}
    alert_rule_test:
      - {alertname: DezentChargingFallsShort, eval_time: 40m}
      - alertname: DezentChargingFallsShort
        eval_time: 42m
        exp_alerts:
          - exp_labels: {severity: warning, agent: "depot", instance: "north:9450"}
            exp_annotations:
              summary: "Cars at depot will leave with less than they need."
              action: "Check its chargers, and whether connection_kw is enough for its plugs."
