CREATE TABLE access_requests (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    user_id bigint NOT NULL REFERENCES users,
    -- Either a share on an asset, or a role in a computation.
    asset_id bigint REFERENCES assets,
    permissions text[] NOT NULL CHECK (permissions <@ '{read, write}'),
    content_permissions text[] NOT NULL CHECK (content_permissions <@ '{read, write}'),
    computation_id bigint REFERENCES computations,
    role slug CHECK ((role IS NULL) = (computation_id IS NULL)),
    reason text NOT NULL,
    expires_at timestamptz,
    created_at timestamptz NOT NULL,
    status text NOT NULL CHECK (status IN ('pending', 'approved', 'declined', 'withdrawn')),
    answered_by bigint REFERENCES users,
    answered_at timestamptz CHECK ((answered_at IS NULL) = (status = 'pending')),
    comment text,
    CHECK (num_nonnulls(asset_id, computation_id) = 1)
);
CREATE INDEX ON access_requests (workspace_id, id);
CREATE INDEX ON access_requests (user_id, id);
CREATE INDEX ON access_requests (workspace_id) WHERE answered_at IS NULL;
CREATE UNIQUE INDEX ON access_requests (user_id, coalesce(asset_id, computation_id)) WHERE answered_at IS NULL;
CALL protect('access_requests', '{status, answered_by, answered_at, comment}');
CREATE TRIGGER answered_once BEFORE UPDATE ON access_requests FOR EACH ROW WHEN (OLD.answered_at IS NOT NULL)
    EXECUTE FUNCTION refuse_change('this request has been answered');

CREATE TABLE access_reviews (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    name text NOT NULL,
    opened_by bigint NOT NULL REFERENCES users,
    opened_at timestamptz NOT NULL,
    closed_by bigint REFERENCES users,
    closed_at timestamptz
);
CREATE INDEX ON access_reviews (workspace_id, id);
CREATE UNIQUE INDEX ON access_reviews (workspace_id) WHERE closed_at IS NULL;
CALL protect('access_reviews', '{closed_by, closed_at}');
CREATE TRIGGER closed_for_good BEFORE UPDATE ON access_reviews FOR EACH ROW WHEN (OLD.closed_at IS NOT NULL)
    EXECUTE FUNCTION refuse_change('this review is closed');

-- One grant that held when the review was opened. Facts never change, so pointing at one keeps it.
-- Grants are never deleted either, so no foreign key has to be checked for each of half a million rows.
CREATE TABLE reviewed_grants (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    review_id bigint NOT NULL,
    kind text NOT NULL CHECK (kind IN ('membership', 'role', 'share')),
    -- The row in workspace_members, role_assignments or shares.
    grant_id bigint NOT NULL,
    -- The workspace, computation or asset that it is on, and the user or organization that holds it.
    resource_id bigint NOT NULL,
    grantee_id bigint NOT NULL,
    decision text CHECK (decision IN ('kept', 'revoked')),
    decided_by bigint,
    decided_at timestamptz,
    comment text
);
CREATE INDEX ON reviewed_grants (review_id, id);
CREATE INDEX ON reviewed_grants (resource_id, review_id) WHERE decision IS NULL;
CALL protect('reviewed_grants', '{decision, decided_by, decided_at, comment}');

CREATE FUNCTION decide_once() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF OLD.decision IS NOT NULL OR EXISTS (SELECT FROM access_reviews WHERE id = OLD.review_id AND closed_at IS NOT NULL) THEN
        RAISE EXCEPTION 'UPDATE on reviewed_grants is refused: this decision is on record';
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER decide_once BEFORE UPDATE ON reviewed_grants FOR EACH ROW EXECUTE FUNCTION decide_once();

CREATE FUNCTION add_while_open() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM access_reviews WHERE id IN (SELECT review_id FROM added) AND closed_at IS NOT NULL) THEN
        RAISE EXCEPTION 'INSERT on reviewed_grants is refused: this review is closed';
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER add_while_open AFTER INSERT ON reviewed_grants REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION add_while_open();

-- Each reviewed grant with its particulars. One that ended or was replaced before anyone decided is 'gone'.
CREATE VIEW review_lines AS
SELECT g.*,
    coalesce(g.decision, CASE
        WHEN coalesce(m.valid_to, a.valid_to, s.valid_to) <= coalesce(r.closed_at, statement_timestamp()) THEN 'gone'
        ELSE 'open' END) AS state,
    coalesce(m.role, a.role::text COLLATE "default") AS role,
    coalesce(s.read, false) AS read,
    coalesce(s.write, false) AS write,
    coalesce(s.read_contents, false) AS read_contents,
    coalesce(s.write_contents, false) AS write_contents,
    coalesce(m.granted_by, a.granted_by, s.granted_by) AS granted_by,
    coalesce(m.valid_from, a.valid_from, s.valid_from) AS granted_at,
    coalesce(m.expires_at, a.expires_at, s.expires_at) AS expires_at
FROM reviewed_grants g
JOIN access_reviews r ON r.id = g.review_id
LEFT JOIN workspace_members m ON g.kind = 'membership' AND m.id = g.grant_id
LEFT JOIN role_assignments a ON g.kind = 'role' AND a.id = g.grant_id
LEFT JOIN shares s ON g.kind = 'share' AND s.id = g.grant_id;
