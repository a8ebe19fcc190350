# Deploys the four flows to a process work pool:
#   prefect worker start --pool cdsrisk --type process --install-policy never --limit 4
#   prefect --no-prompt deploy --all
name: cdsrisk

pull:
  - prefect.deployments.steps.set_working_directory:
      # Set CDSRISK_WORKSPACE to the workspace's path in the worker's environment.
      directory: "{{ $CDSRISK_WORKSPACE }}"

definitions:
  pool: &pool
    name: cdsrisk
  # Keep this the same as `schedule.timezone` in cdsrisk.toml, from which a slot gets its business date.
  timezone: &timezone America/New_York

# The workspace's own lock lets one run write at a time, and dies with its process. A `concurrency_limit` would
# stay taken after a reboot.
deployments:
  - name: daily
    description: Curves, valuations, market VaR and the day's report.
    entrypoint: cdsrisk.flows.daily.daily
    work_pool: *pool
    schedules:
      - cron: "0 19 * * 1-5"
        timezone: *timezone

  - name: weekly
    description: Weekly premiums, matrices, credit VaR, exposures and the rolling backtest.
    entrypoint: cdsrisk.flows.weekly.weekly
    work_pool: *pool
    schedules:
      - cron: "0 22 * * 5"
        timezone: *timezone

  - name: backfill
    description: Both flows for each date from `start` to `end`.
    entrypoint: cdsrisk.flows.backfill.backfill
    work_pool: *pool

  - name: backtest
    description: An out-of-sample backtest from `start` to `end`.
    entrypoint: cdsrisk.flows.backtest.backtest
    work_pool: *pool
