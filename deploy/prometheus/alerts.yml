# Each alert says what to do in its `action`. Test a change with: promtool test rules alerts.test.yml
groups:
  - name: dezent
    rules:
      - alert: DezentProcessDown
        expr: up{job="dezent"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          action: "Read its log and start it again. Until then its members trade only with the reserve."

      - alert: DezentGroupNotTrading
        expr: dezent_trading == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.group }} does not trade."
          action: "`dezent status` says why. After a jump of the clock, set it right and run `dezent confirm-time`."

      - alert: DezentMarketHung
        expr: dezent_trading == 1 and increase(dezent_periods_total[5m]) == 0 and increase(dezent_periods_total[1h]) > 60
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.group }} has stopped announcing periods."
          action: "If /healthz fails, restart the server. It resumes from its journal."

      - alert: DezentPeriodsMissed
        expr: (increase(dezent_missed_periods_total[5m]) + increase(dezent_late_periods_total[5m])) / increase(dezent_periods_total[5m]) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.group }} misses over 1 % of its periods, or announces them late."
          action: "Give the server more CPU or a faster disk, or move groups to another host."

      - alert: DezentPeriodsProvisional
        expr: increase(dezent_provisional_periods_total[5m]) / increase(dezent_periods_total[5m]) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The parent of {{ $labels.group }} answers over 5 % of periods too late."
          action: "Check the load on the servers above it, and the link's delay."

      - alert: DezentLeftoversRefused
        expr: increase(dezent_refused_leftovers_total[5m]) / increase(dezent_periods_total[5m]) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The parent of {{ $labels.group }} refuses its leftovers."
          action: "The group's log has the cause: late arrival, clock skew, or other rules."

      - alert: DezentParentLinkDown
        expr: dezent_parent_linked == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.group }} has no link to its parent, and sends its leftovers to the reserve."
          action: "Run `dezent check` on its server, which dials the parent and names the fault."

      - alert: DezentClockSkew
        expr: abs(dezent_clock_skew_seconds) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The clock of {{ $labels.group }} is over 50 ms off its parent's, or the link is that slow."
          action: "Check NTP on both hosts. At 100 ms, leftovers come too late."

      - alert: DezentJournalBehind
        expr: dezent_journal_backlog_records >= 8
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The journal of {{ $labels.group }} is not being written. At 16 records the group stops."
          action: "Free space on the disk of the state directory, or replace it. The write is tried again by itself."

      - alert: DezentJournalSlow
        expr: 1 - rate(dezent_journal_commit_seconds_bucket{le="0.04"}[5m]) / ignoring (le) rate(dezent_journal_commit_seconds_count[5m]) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5 % of commits on {{ $labels.instance }} take more than 40 ms."
          action: "Put the state directory on a local SSD that nothing else keeps busy."

      - alert: DezentLedgerDown
        expr: dezent_ledger_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot copy to its ledger. Trade goes on, and statements fall behind."
          action: "`dezent status` has the database's error. Watch the disk: the journal is kept until it is copied."

      - alert: DezentLedgerBehind
        expr: dezent_ledger_backlog_records > on (instance) 1200 * count by (instance) (dezent_trading)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The ledger of {{ $labels.instance }} is over 600 periods behind."
          action: "Look for a slow or locked database, or give the region a database of its own."

      - alert: DezentTransformerOverloaded
        expr: dezent_transformer_overload_watts > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Firm orders exceed the rating of the transformer of {{ $labels.group }}."
          action: "The market cannot shed firm power. Curtail, switch load away, or correct rating_kw."

      - alert: DezentGridLimitPassed
        expr: avg_over_time((dezent_grid_firm_violations > bool 0)[10m:]) > 0.5
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Firm power alone passes a current or voltage limit in the network of {{ $labels.group }}."
          action: "The market cannot shed firm power. The server's log names the element: relieve it, or correct the network's file."

      - alert: DezentNetworkUnusable
        expr: dezent_grid_network_unusable == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.group }} trades without its network, so its cables are not checked."
          action: "Run dezent check, which names the element. Mend the network's file, and reload the server."

      - alert: DezentMembersWithoutBus
        expr: dezent_grid_members_without_bus > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Members of {{ $labels.group }} have no bus, so their flexible orders get nothing."
          action: "Run dezent check, which names them, and then dezent member set --bus."

      - alert: DezentSubstationMeterDown
        expr: dezent_grid_meter_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The substation's meter of {{ $labels.group }} gives no readings, so the margin holds."
          action: "Look for the cause in the server's log, or run dezent check."

      - alert: DezentMembersOffline
        expr: dezent_members_connected < 0.5 * max_over_time(dezent_members_connected[1h]) and max_over_time(dezent_members_connected[1h]) >= 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over half of the agents of {{ $labels.group }} have left within the hour."
          action: "Check the network to them, and their gateway. `dezent member list` shows who is missing."

      - alert: DezentCallsRefused
        expr: rate(dezent_denied_total[5m]) + rate(dezent_over_limit_total[5m]) + rate(dezent_refused_orders_total[5m]) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refuses more than one call or order a second."
          action: "The operations dashboard shows which kind. Revoke or fix the agent, or keep strangers out with a firewall."

      - alert: DezentTieDown
        expr: dezent_tie_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The tie from {{ $labels.group }} to {{ $labels.peer }} is down."
          action: "Run `dezent check` on the server that dials. Both groups trade on without it."

      - alert: DezentDealsInDoubt
        expr: min_over_time(dezent_winzent_deals_in_doubt[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.group }} has accepted deals, and has had no word from the seller."
          action: "Bring back the seller and the ties to it. With 64 in doubt, the group buys no more."

      - alert: DezentPricesRunOut
        expr: dezent_tariff_priced_seconds > 0 < 7200
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The price file of {{ $labels.instance }} ends within two hours."
          action: "Put a new file in its place. The server reads it without a restart."

      - alert: DezentPriceFileBad
        expr: dezent_tariff_file_bad == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The price file of {{ $labels.instance }} cannot be read."
          action: "`dezent check` names the line. The last good prices hold while they last."

      - alert: DezentTariffFallback
        expr: dezent_tariff_fallback == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no price for now, and bills at the fallback."
          action: "Supply a price file that covers the present."

      - alert: DezentChargingBrokerDown
        expr: dezent_charging_broker_linked == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The charging agent {{ $labels.agent }} has no link to its broker."
          action: "Check the broker and the agent's password. A station's chargers stop without it."

      - alert: DezentChargingMarketDown
        expr: dezent_charging_market_linked == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The charging agent {{ $labels.agent }} has no link to its group."
          action: "Check that server, and the seat's credentials. Cars still get their firm power."

      - alert: DezentChargingFallsShort
        expr: dezent_charging_short_stays > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Cars at {{ $labels.agent }} will leave with less than they need."
          action: "Check its chargers, and whether connection_kw is enough for its plugs."
