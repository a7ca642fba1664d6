-- Reporting views over the store in the current schema. seisync runs this after every migration.

CREATE OR REPLACE VIEW seisync_run_log AS
SELECT run.id AS run_id, run.kind, run.date::date AS business_date, run.started_at::timestamptz, run.actor,
       step.id AS step_id, step.layer, step.status, detail->>'source' AS source,
       (detail#>>'{snapshot,date}')::date AS snapshot_date, detail#>>'{snapshot,digest}' AS snapshot_sha256,
       detail->'counts' AS counts, detail->>'message' AS message, step.hash
FROM seisync_runs run
LEFT JOIN seisync_steps step ON step.run_id = run.id
CROSS JOIN LATERAL (SELECT step.data::jsonb AS detail) parsed;

CREATE OR REPLACE VIEW seisync_check_log AS
SELECT step.run_id, step.id AS step_id, step.layer, found->>'name' AS check_name, found->>'severity' AS severity,
       found->>'result' AS result, found->>'observed' AS observed, found->>'expected' AS expected,
       found->>'waiver' AS waiver
FROM seisync_steps step, jsonb_array_elements(step.data::jsonb->'checks') found;

CREATE OR REPLACE VIEW seisync_change_log AS
SELECT step.run_id, step.layer, NULLIF(step.date, '0001-01-01')::date AS holds_from, change.record_id, change.kind,
       detail->>'name' AS name, detail->>'county_code' AS county_code, detail->'old' AS old_values,
       detail->'new' AS new_values, detail->>'evidence' AS evidence, detail->>'source' AS source
FROM seisync_changes change
JOIN seisync_steps step ON step.id = change.step_id
CROSS JOIN LATERAL (SELECT change.data::jsonb AS detail) parsed;

-- valid_from is empty for a baseline that stands for all earlier dates, and valid_to while a version holds.
CREATE OR REPLACE VIEW seisync_record_history AS
SELECT version.layer, version.key AS record_id, version.status, detail->>'name' AS name,
       NULLIF(max(opened.date) OVER so_far, '0001-01-01')::date AS valid_from,
       CASE WHEN closed.id IS NOT NULL THEN greatest(closed.date, max(opened.date) OVER so_far)::date END AS valid_to,
       opened.run_id,
       (detail->>'lon')::float8 AS lon, (detail->>'lat')::float8 AS lat, detail AS record
FROM seisync_records version
JOIN seisync_steps opened ON opened.id = version.opened_step
LEFT JOIN seisync_steps closed ON closed.id = version.closed_step
CROSS JOIN LATERAL (SELECT version.data::jsonb AS detail) parsed
WINDOW so_far AS (PARTITION BY version.layer, version.key ORDER BY version.opened_step);

CREATE OR REPLACE VIEW seisync_review_log AS
SELECT review.layer, review.key AS review_id, review.status, detail#>>'{change,kind}' AS kind,
       detail#>>'{change,record_id}' AS record_id, detail#>>'{change,name}' AS name,
       detail#>>'{change,evidence}' AS evidence, (detail->>'raised_on')::date AS raised_on,
       detail->>'decided_by' AS decided_by, (detail->>'decided_at')::timestamptz AS decided_at,
       detail->>'reason' AS reason
FROM seisync_reviews review
CROSS JOIN LATERAL (SELECT review.data::jsonb AS detail) parsed
WHERE review.closed_step IS NULL;
