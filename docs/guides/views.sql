-- DuckDB views over a cdsrisk workspace. Paths are relative: start DuckDB in the workspace.

-- The dates that each flow has completed. A failed run leaves an earlier result standing.
CREATE OR REPLACE VIEW completed_dates AS
SELECT flow, as_of, max(finished_at) AS finished_at
FROM 'outputs/runs/*.parquet'
WHERE status <> 'failed'
GROUP BY flow, as_of
HAVING arg_max(status, run_id) = 'ok';

-- Every VaR of a completed date.
CREATE OR REPLACE VIEW var_history AS
SELECT v.*, c.flow
FROM 'outputs/var/*.parquet' AS v
JOIN completed_dates AS c
  ON c.as_of = v.as_of AND c.flow = if(v.method = 'creditmetrics', 'weekly', 'daily');

-- The latest date of each flow, so that Friday's CreditMetrics figures stand beside Tuesday's market VaR.
CREATE OR REPLACE VIEW latest_var AS
SELECT *
FROM var_history AS v
WHERE as_of = (SELECT max(as_of) FROM completed_dates AS c WHERE c.flow = v.flow);

-- Each loss above its VaR. For a book or the total, `drivers` has the names that lost most, worst first.
CREATE OR REPLACE VIEW exceedances AS
SELECT o.*, d.drivers
FROM 'outputs/backtest_observations/*.parquet' AS o
LEFT JOIN (
    SELECT scope, name, currency, method, horizon, forecast_date, list(entity ORDER BY rank) AS drivers
    FROM 'outputs/backtest_drivers/*.parquet'
    GROUP BY ALL
) AS d USING (scope, name, currency, method, horizon, forecast_date)
WHERE o.exceedance;

-- The tests of the latest weekly run.
CREATE OR REPLACE VIEW latest_backtest AS
SELECT *
FROM 'outputs/backtest_summary/*.parquet'
WHERE span = 'rolling' AND as_of = (SELECT max(as_of) FROM completed_dates WHERE flow = 'weekly');
