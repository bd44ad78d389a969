-- One role and one schema for each agency, so that none can read another's data.
--
-- This is no migration. A superuser runs it in the gateway's database before the first start,
-- and then gives a password to each role that will be used:
--
--     psql -v ON_ERROR_STOP=1 -d izs -f roles.sql
--     psql -d izs -c '\password izs_zzs'
--
-- Running it again is harmless. Each node creates and migrates the tables under its own role.

DO $$
DECLARE
    agency     text;
    role_name  text;
    owner_name text;
BEGIN
    FOREACH agency IN ARRAY ARRAY['pcr', 'zzs', 'hzs'] LOOP
        role_name := 'izs_' || agency;
        IF to_regrole(role_name) IS NULL THEN
            EXECUTE format('CREATE ROLE %I LOGIN', role_name);
        END IF;
        EXECUTE format('GRANT CONNECT ON DATABASE %I TO %I', current_database(), role_name);
        EXECUTE format('CREATE SCHEMA IF NOT EXISTS %I AUTHORIZATION %I', agency, role_name);

        SELECT pg_get_userbyid(nspowner) INTO owner_name FROM pg_namespace WHERE nspname = agency;
        IF owner_name <> role_name THEN
            RAISE EXCEPTION 'schema % already belongs to %, not to %', agency, owner_name, role_name
                USING HINT = 'Hand the schema and all that is in it over to that role first.';
        END IF;
        EXECUTE format('REVOKE ALL ON SCHEMA %I FROM PUBLIC', agency);
    END LOOP;

    -- Before PostgreSQL 15, anyone may create tables there.
    IF to_regnamespace('public') IS NOT NULL THEN
        REVOKE CREATE ON SCHEMA public FROM PUBLIC;
    END IF;
END $$;
