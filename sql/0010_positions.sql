-- What a source said beyond revision 1 of the contract. It is not in finding.content, which a
-- released node would fail to push.
CREATE TABLE finding_detail (
    id     uuid PRIMARY KEY REFERENCES finding ON DELETE CASCADE,
    fields jsonb NOT NULL                -- of the Aml element, or of each DLOC shape
);
