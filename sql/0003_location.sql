-- Locating a phone, and who is told.

-- One question to DLOC or EPOS. An AML message waits here too, because finding its region may
-- need the GIS. A queue, like push.
CREATE TABLE location_query (
    id              uuid PRIMARY KEY,
    source          text NOT NULL,        -- DLOC, EPOS, AML
    phone           text NOT NULL,
    operator        text,
    trigger         text NOT NULL,        -- SMS, TiV
    triggered_at    timestamptz NOT NULL, -- when the SMS arrived or the call began
    created_at      timestamptz NOT NULL,
    client          text,                 -- who asked; NULL is the gateway itself, for an SMS
    requester       text,
    request_id      text,
    sms_id          uuid,
    session_id      uuid,
    subscription_id text,
    race_id         uuid,                 -- shared when all operators are asked at once
    aml             bytea,
    finished_at     timestamptz,
    code            integer,              -- ErrrorCode
    error           text,
    finding_id      uuid,
    due_at          timestamptz,
    lease           text,
    lane            text NOT NULL
        GENERATED ALWAYS AS (source || coalesce('/' || operator, '')) STORED
);
CREATE INDEX location_query_due ON location_query (lane, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX location_query_by_phone ON location_query (phone, created_at);
CREATE INDEX location_query_finished ON location_query (lane, finished_at)
    WHERE finished_at IS NOT NULL;
CREATE TRIGGER wake AFTER INSERT ON location_query EXECUTE FUNCTION wake_workers();

-- What a source said.
CREATE TABLE finding (
    id                uuid PRIMARY KEY,   -- IdDlocData, IdEposData
    source            text NOT NULL,
    phone             text NOT NULL,
    received_at       timestamptz NOT NULL,
    content           jsonb NOT NULL,     -- the DLOC, EPOS or Aml element of the WSDL
    region            integer,
    inside_one_region boolean NOT NULL,
    satellite         boolean NOT NULL,
    bounds            double precision[], -- west, south, east, north
    sms_id            uuid,
    subscription_id   text                -- the client's subscription that asked for it
);
CREATE INDEX finding_by_phone ON finding (phone, received_at);

CREATE TABLE subscription (
    id         text PRIMARY KEY,          -- request_id, a GUID in lower case
    request_id text NOT NULL,
    phone      text NOT NULL,
    client     text,                      -- NULL: automatic
    region     integer,                   -- NULL until its session has one
    session_id uuid,
    created_at timestamptz NOT NULL,
    starts_at  timestamptz NOT NULL,
    ends_at    timestamptz NOT NULL,
    announced  boolean NOT NULL,          -- the receiver knows the id, so data may follow
    handover   integer NOT NULL           -- how often its session has moved
);
CREATE INDEX subscription_by_phone ON subscription (phone, ends_at);
