-- Lets another system ask for decisions, and do nothing else.
CREATE TABLE decision_tokens (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    -- Null for a token that may ask about every workspace, and about the store.
    workspace_id bigint REFERENCES workspaces,
    name text NOT NULL,
    secret_hash bytea NOT NULL UNIQUE,
    created_by bigint NOT NULL REFERENCES users,
    created_at timestamptz NOT NULL,
    revoked_at timestamptz
);
CREATE INDEX ON decision_tokens (workspace_id);
CALL protect('decision_tokens', '{revoked_at}');
