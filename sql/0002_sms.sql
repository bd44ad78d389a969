-- SMS in both directions.

-- Orders a conversation across both directions.
CREATE SEQUENCE sms_position;

CREATE TABLE inbound_sms (
    id              uuid PRIMARY KEY,    -- smsId
    position        bigint NOT NULL DEFAULT nextval('sms_position'),
    operator        text NOT NULL,
    phone           text NOT NULL,
    receiver        text NOT NULL,       -- the number that was texted
    reference       integer,             -- of a long SMS
    fragment_count  integer NOT NULL,
    missing         integer[] NOT NULL,
    text            text NOT NULL,       -- what has arrived so far, joined and uncut
    is_aml          boolean NOT NULL,
    sent_at         timestamptz,
    received_at     timestamptz NOT NULL,
    completed_at    timestamptz,
    owed            boolean NOT NULL,    -- holds text that is not in the outbox yet
    version         integer NOT NULL,    -- verze; 0 until the whole SMS is first passed on
    session_id      uuid,
    subscription_id text,
    blacklist_level integer,
    refusal         text                 -- why it was not passed on: blacklist, unregistered
);
CREATE INDEX inbound_sms_by_phone ON inbound_sms (phone, position);

CREATE TABLE inbound_fragment (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    sms_id      uuid NOT NULL REFERENCES inbound_sms ON DELETE CASCADE,
    number      integer NOT NULL,
    coding      text NOT NULL,
    data        bytea NOT NULL,          -- the user data without its header
    raw         bytea NOT NULL,          -- the whole PDU
    received_at timestamptz NOT NULL,
    duplicate   boolean NOT NULL
);
CREATE INDEX inbound_fragment_by_sms ON inbound_fragment (sms_id);

CREATE TABLE outbound_sms (
    id            uuid PRIMARY KEY,      -- smsIdTctv
    position      bigint NOT NULL DEFAULT nextval('sms_position'),
    phone         text NOT NULL,
    operator      text NOT NULL,
    sender        text NOT NULL,
    text          text NOT NULL,         -- as written; submission.text is as sent
    created_at    timestamptz NOT NULL,
    state         text NOT NULL,         -- pending, sent, delivered, undelivered, failed
    error         text,
    sent_at       timestamptz,
    delivered_at  timestamptz,
    session_id    uuid,
    template      text,
    automatic     text,                  -- the trigger of an automatic reply; else these are set:
    client        text,
    client_region integer,
    client_sms_id text,                  -- smsId
    request_id    text,
    request_key   text,                  -- request_id, a GUID in lower case
    fingerprint   text                   -- tells a repeated request from a reused request_id
);
CREATE INDEX outbound_sms_by_phone ON outbound_sms (phone, position);
CREATE UNIQUE INDEX outbound_sms_by_request ON outbound_sms (request_key, client);

-- One SMS by one operator. Backup routes add further rows. A queue, like push.
CREATE TABLE submission (
    id             uuid PRIMARY KEY,
    position       bigint GENERATED ALWAYS AS IDENTITY,
    sms_id         uuid NOT NULL REFERENCES outbound_sms ON DELETE CASCADE,
    route          integer NOT NULL,     -- 0 is the phone's own operator
    operator       text NOT NULL,
    phone          text NOT NULL,
    sender         text NOT NULL,
    text           text NOT NULL,
    urgent         boolean NOT NULL,     -- a dispatcher's SMS never waits behind automatic ones
    fragment_count integer NOT NULL,
    accepted_count integer NOT NULL,
    state          text NOT NULL,        -- pending, accepted, failed
    error          text,
    created_at     timestamptz NOT NULL,
    due_at         timestamptz,
    lease          text,
    lane           text NOT NULL GENERATED ALWAYS AS
        (operator || CASE WHEN urgent THEN '/urgent' ELSE '/automatic' END) STORED
);
CREATE INDEX submission_due ON submission (lane, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX submission_in_order ON submission (phone, position) WHERE state = 'pending';
CREATE INDEX submission_by_sms ON submission (sms_id);
CREATE TRIGGER wake AFTER INSERT ON submission EXECUTE FUNCTION wake_workers();

-- A fragment that the operator has accepted.
CREATE TABLE outbound_fragment (
    id            uuid PRIMARY KEY,
    submission_id uuid NOT NULL REFERENCES submission ON DELETE CASCADE,
    number        integer NOT NULL,
    operator      text NOT NULL,
    phone         text NOT NULL,
    message_id    text NOT NULL,         -- the operator's, normalised
    accepted_at   timestamptz NOT NULL,
    state         text,                  -- of its last receipt
    done_at       timestamptz
);
CREATE INDEX outbound_fragment_by_message ON outbound_fragment (message_id, operator);
CREATE INDEX outbound_fragment_by_submission ON outbound_fragment (submission_id);

CREATE TABLE receipt (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    operator    text NOT NULL,
    phone       text NOT NULL,           -- empty if the receipt names none
    message_id  text NOT NULL,
    state       text NOT NULL,
    error       text,
    done_at     timestamptz,
    received_at timestamptz NOT NULL,
    raw         bytea NOT NULL,
    fragment_id uuid                     -- NULL until it is matched
);
CREATE INDEX receipt_unmatched ON receipt (message_id, operator) WHERE fragment_id IS NULL;
