-- What has failed in the gateway's own code, and was set aside so that the rest goes on.
-- The row goes when the item has been done after all, or is retried by hand.
CREATE TABLE set_aside_item (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    queue         text NOT NULL,         -- intake, timer, push, submission, location_query
    -- One of these names the item. A message of the intake has no row but this one.
    timer_id      bigint UNIQUE REFERENCES timer ON DELETE CASCADE,
    push_id       bigint UNIQUE REFERENCES push ON DELETE CASCADE,
    submission_id uuid UNIQUE REFERENCES submission ON DELETE CASCADE,
    query_id      uuid UNIQUE REFERENCES location_query ON DELETE CASCADE,
    phone         text NOT NULL,
    region        integer,
    sms_id        uuid,
    hides_sms     boolean NOT NULL,      -- an SMS waits behind it, and no push shows that
    kept          text,                  -- the message as JSON, or the operator's id of a reply
    content       bytea,                 -- knows that message when its operator offers it again
    attempts      integer NOT NULL,
    error         text NOT NULL,         -- the class of the last exception
    set_aside_at  timestamptz NOT NULL,
    due_at        timestamptz,           -- when a worker next does something about it
    dismissed_at  timestamptz            -- a person has dealt with it some other way
);
CREATE INDEX set_aside_item_open ON set_aside_item (id) WHERE dismissed_at IS NULL;
