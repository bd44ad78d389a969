-- What the links need to remember across nodes.

-- A receipt that has matched no fragment yet. The row goes when it does, or is given up.
CREATE TABLE waiting_receipt (
    id          bigint PRIMARY KEY REFERENCES receipt ON DELETE CASCADE,
    message_ids text[] NOT NULL          -- each that it may mean, the likeliest first
);

-- The SMS of the last days from operators that name them, so that a repeat is known.
CREATE TABLE taken_message (
    digest   text PRIMARY KEY,           -- of the operator's id and the content
    taken_at timestamptz NOT NULL
);
CREATE INDEX taken_message_by_age ON taken_message (taken_at);
