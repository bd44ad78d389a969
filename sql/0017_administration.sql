-- Accounts, logins, settings on screen, training, and the agency's own lists.

-- The users of the configuration file are not here.
CREATE TABLE account (
    name          text PRIMARY KEY,
    full_name     text NOT NULL,
    role          text NOT NULL,
    region        integer,               -- NULL: all regions
    extension     text UNIQUE DEFERRABLE INITIALLY DEFERRED,  -- so that two can be exchanged
    password_hash text,
    link_digest   text UNIQUE,           -- of the one-time link by which a password is chosen
    link_until    timestamptz,
    issuer        text,                  -- these two name somebody who comes by single sign-on
    subject       text,
    is_disabled   boolean NOT NULL,
    version       integer NOT NULL,      -- how often an administrator has edited it
    UNIQUE (issuer, subject)
);

CREATE TABLE login (
    digest         text PRIMARY KEY,     -- of the token that the browser holds
    name           text NOT NULL,
    began_at       timestamptz NOT NULL,
    extended_until timestamptz           -- set while its user holds a conversation
);

-- Release 1.1 knows a login only by its entries in the audit. These follow what such a node does.
CREATE FUNCTION follow_login() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.action = 'log in' THEN
        INSERT INTO login (digest, name, began_at)
        VALUES (NEW.request_id, substring(NEW.actor FROM '^console \((.*)\)$'), NEW.occurred_at)
        ON CONFLICT DO NOTHING;
    ELSE
        DELETE FROM login WHERE digest = NEW.request_id;
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER follow_login AFTER INSERT ON audit_entry FOR EACH ROW
    WHEN (NEW.action IN ('log in', 'log out') AND NEW.request_id IS NOT NULL)
    EXECUTE FUNCTION follow_login();

-- Only the newest entries are read, so that this is quick in a database of any size.
INSERT INTO login (digest, name, began_at)
SELECT request_id, min(substring(actor FROM '^console \((.*)\)$')), min(occurred_at)
FROM audit_entry
WHERE id > (SELECT max(id) - 500000 FROM audit_entry)
  AND action IN ('log in', 'log out') AND request_id IS NOT NULL
GROUP BY request_id HAVING every(action = 'log in');

-- The newest change of each key lies over the configuration file. No row is ever altered.
CREATE TABLE setting_change (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    setting    text NOT NULL,            -- its dotted key, as in the file
    value      text,                     -- JSON. NULL: the file's value holds again
    before     text NOT NULL,            -- JSON: the value that held until then
    changed_at timestamptz NOT NULL,     -- the same for all that were saved together
    actor      text NOT NULL,
    CHECK (CAST(coalesce(value, before) AS jsonb) IS NOT NULL)
);
CREATE INDEX setting_change_by_setting ON setting_change (setting, id);

-- This has a digest of each section of the file that a node took up last, for the audit.
ALTER TABLE deployment ADD COLUMN configuration jsonb;

CREATE TABLE training_number (
    phone     text PRIMARY KEY,
    lapses_at timestamptz NOT NULL,
    actor     text NOT NULL
);

ALTER TABLE sender_conversation ADD COLUMN is_training boolean NOT NULL DEFAULT false;

-- The statistics leave these sessions out. Like the tally, this names nobody and is never purged.
CREATE TABLE training_session (
    id              uuid PRIMARY KEY,
    conversation_id uuid NOT NULL
);

ALTER TABLE template
    ADD COLUMN region integer,                               -- NULL: all regions share it
    ADD COLUMN further_kinds text[] NOT NULL DEFAULT '{}',   -- beside event_kind
    ADD COLUMN incident_types text[] NOT NULL DEFAULT '{}';  -- as "type" or "type / subtype"

CREATE TABLE disability (
    id   bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,    -- keeps the order of the file
    code text NOT NULL,
    name text NOT NULL
);

CREATE TABLE incident_type (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    code    text NOT NULL,               -- empty if the agency's list has none
    type    text NOT NULL,
    subtype text NOT NULL                -- empty for the type as a whole
);
