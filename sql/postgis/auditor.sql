-- Lets the role seisync_auditor read the store in the current schema, and nothing more.
-- seisync runs this after every migration. If its account may not create roles, an administrator runs
-- `CREATE ROLE seisync_auditor` once, and this file for each schema that already exists.
DO $$
DECLARE
    schema_owner text := (SELECT nspowner::regrole::text FROM pg_namespace WHERE nspname = current_schema());
BEGIN
    IF to_regrole('seisync_auditor') IS NULL THEN
        BEGIN
            CREATE ROLE seisync_auditor NOLOGIN;
        EXCEPTION
            WHEN insufficient_privilege THEN RETURN;
            WHEN duplicate_object OR unique_violation THEN NULL;
        END;
    END IF;
    EXECUTE format('GRANT USAGE ON SCHEMA %I TO seisync_auditor', current_schema());
    EXECUTE format('GRANT SELECT ON ALL TABLES IN SCHEMA %I TO seisync_auditor', current_schema());
    EXECUTE format(
        'ALTER DEFAULT PRIVILEGES FOR ROLE %s IN SCHEMA %I GRANT SELECT ON TABLES TO seisync_auditor',
        schema_owner, current_schema()
    );
END
$$;
