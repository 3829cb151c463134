CREATE TABLE history (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    -- Equal to valid_from or valid_to of every fact that the change began or ended.
    at timestamptz NOT NULL,
    -- Null when no account here made the change: the shell, an executor, a user of another server.
    actor_id bigint REFERENCES users,
    -- TOPIC.VERB, such as share.revoked.
    event text NOT NULL,
    -- Text and links, with the names that things had at the time.
    sentence jsonb NOT NULL,
    -- Whoever administers one of these four reads the entry.
    workspace_id bigint REFERENCES workspaces,
    organization_id bigint REFERENCES organizations,
    computation_id bigint REFERENCES computations,
    asset_id bigint REFERENCES assets,
    -- The user or organization whose access changed, or 0 for everyone. A user reads it too.
    subject_id bigint,
    -- The entry names an asset that its subject does not know of.
    veiled boolean NOT NULL,
    self_grant boolean NOT NULL,
    before jsonb NOT NULL,
    after jsonb NOT NULL
);
CREATE INDEX ON history (at);
CREATE INDEX ON history (actor_id, id);
CREATE INDEX ON history (subject_id, id) WHERE subject_id IS NOT NULL;
CREATE INDEX ON history (workspace_id, id) WHERE workspace_id IS NOT NULL;
CREATE INDEX ON history (organization_id, id) WHERE organization_id IS NOT NULL;
CREATE INDEX ON history (computation_id, id) WHERE computation_id IS NOT NULL;
CREATE INDEX ON history (asset_id, id) WHERE asset_id IS NOT NULL;
CREATE INDEX ON history (workspace_id, id) WHERE self_grant;
CALL protect('history', '{}');

-- The present, and later than any recorded change: a clock set back must not revive an ended grant.
CREATE FUNCTION present() RETURNS timestamptz LANGUAGE plpgsql AS $$
BEGIN
    RETURN greatest(clock_timestamp(), now(), (SELECT max(at) FROM history) + interval '1 microsecond');
END $$;
