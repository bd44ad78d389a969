-- What a source said beyond revision 1 of the contract. It is not in finding.content, which a
-- released node would fail to push.
CREATE TABLE finding_detail (
    id     uuid PRIMARY KEY REFERENCES finding ON DELETE CASCADE,
    fields jsonb NOT NULL                -- of the Aml element, or of each DLOC shape
);

-- Which phone a handset was last seen with, for the positions that it posts without a number.
CREATE TABLE handset (
    id      text PRIMARY KEY,            -- the 14 digits of its IMEI
    phone   text NOT NULL,
    seen_at timestamptz NOT NULL
);
CREATE INDEX handset_by_time ON handset (seen_at);

-- Posted without a number, by a handset that no AML SMS has named yet.
CREATE TABLE unnamed_position (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    imei        text,
    received_at timestamptz NOT NULL,
    form        bytea NOT NULL
);
CREATE INDEX unnamed_position_by_imei ON unnamed_position (imei);
CREATE INDEX unnamed_position_by_time ON unnamed_position (received_at);
