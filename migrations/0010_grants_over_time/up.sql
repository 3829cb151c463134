-- A grantee can have several rows on one asset, each with its own end. `Effect` in src/policy/facts.rs
-- explains the three kinds. The defaults make an ordinary share.
ALTER TABLE shares
    -- An approved request, which adds to whatever else the grantee has.
    ADD adds boolean NOT NULL DEFAULT false,
    -- A limit gives nothing. From this moment on, it lets only these permissions through from the groups above.
    ADD limit_from timestamptz,
    ADD limit_to text[] CHECK (limit_to <@ '{read, write}'),
    ADD limit_contents_to text[] CHECK (limit_contents_to <@ '{read, write}'),
    ADD CHECK (num_nulls(limit_from, limit_to, limit_contents_to) IN (0, 3)),
    ADD CHECK (limit_from IS NULL OR NOT (adds OR read OR write OR read_contents OR write_contents));
CREATE TRIGGER protect_effect BEFORE UPDATE OF adds, limit_from, limit_to, limit_contents_to ON shares
    EXECUTE FUNCTION refuse_change('this record is permanent');

DROP INDEX shares_asset_id_grantee_id_idx;
CREATE UNIQUE INDEX shares_one_ordinary_idx ON shares (asset_id, grantee_id)
    WHERE valid_to = 'infinity' AND NOT adds AND limit_from IS NULL;

DROP INDEX shares_on_assets_idx;
CREATE INDEX shares_on_assets_idx ON shares (asset_id, grantee_id, valid_to)
    INCLUDE (user_id, organization_id, read, write, read_contents, write_contents, granted_by, expires_at, valid_from,
        adds, limit_from, limit_to, limit_contents_to);

-- Every row that gives something in a workspace. `kind` is a `GrantKind`.
CREATE VIEW grants AS
SELECT 'membership' AS kind, id, workspace_id, workspace_id AS resource_id, user_id AS grantee_id, user_id, role,
    false AS read, false AS write, false AS read_contents, false AS write_contents,
    granted_by, expires_at, valid_from, valid_to
FROM workspace_members
UNION ALL
SELECT 'role', id, workspace_id, computation_id, user_id, user_id, role::text COLLATE "default",
    false, false, false, false,
    granted_by, expires_at, valid_from, valid_to
FROM role_assignments
UNION ALL
SELECT 'share', id, workspace_id, asset_id, grantee_id, user_id, NULL,
    read, write, read_contents, write_contents,
    granted_by, expires_at, valid_from, valid_to
FROM shares
WHERE read OR write OR read_contents OR write_contents;

-- A review that was closed under format version 1 is on record with each replaced grant as gone, and stays so.
ALTER TABLE access_reviews ADD follows_grants boolean NOT NULL DEFAULT false;
UPDATE access_reviews SET follows_grants = true WHERE closed_at IS NULL;
ALTER TABLE access_reviews ALTER follows_grants SET DEFAULT true;
CREATE TRIGGER protect_following BEFORE UPDATE OF follows_grants ON access_reviews
    EXECUTE FUNCTION refuse_change('this record is permanent');

-- Each line of a review, as it stood when it was decided or the review was closed, or else as it stands now.
-- It follows its grantee's grant through every new row, and is 'gone' once there is none.
DROP VIEW review_lines;
CREATE VIEW review_lines AS
SELECT line.id, line.review_id, line.kind, line.resource_id, line.grantee_id,
    line.decision, line.decided_by, line.decided_at, line.comment,
    CASE
        WHEN line.decision IS NOT NULL THEN line.decision
        WHEN coalesce(m.valid_to, a.valid_to, s.valid_to) > seen.at THEN 'open'
        WHEN review.follows_grants AND EXISTS (
            SELECT FROM grants held
            WHERE held.kind = line.kind AND held.resource_id = line.resource_id AND held.grantee_id = line.grantee_id
                AND (line.kind <> 'role' OR held.role = a.role::text COLLATE "default")
                AND held.valid_from <= seen.at AND held.valid_to > seen.at
        ) THEN 'open'
        ELSE 'gone'
    END AS state,
    coalesce(latest.role, m.role, a.role::text COLLATE "default") AS role,
    coalesce(latest.read, s.read, false) AS read,
    coalesce(latest.write, s.write, false) AS write,
    coalesce(latest.read_contents, s.read_contents, false) AS read_contents,
    coalesce(latest.write_contents, s.write_contents, false) AS write_contents,
    coalesce(latest.granted_by, m.granted_by, a.granted_by, s.granted_by) AS granted_by,
    coalesce(latest.granted_at, m.valid_from, a.valid_from, s.valid_from) AS granted_at,
    nullif(coalesce(latest.expires_at, m.expires_at, a.expires_at, s.expires_at), 'infinity') AS expires_at,
    nullif(latest.first_end, latest.expires_at) AS part_ends_at
FROM reviewed_grants line
JOIN access_reviews review ON review.id = line.review_id
CROSS JOIN present() now
CROSS JOIN LATERAL (SELECT coalesce(line.decided_at, review.closed_at, now) AS at) seen
-- The row that the line was opened with.
LEFT JOIN workspace_members m ON line.kind = 'membership' AND m.id = line.grant_id
LEFT JOIN role_assignments a ON line.kind = 'role' AND a.id = line.grant_id
LEFT JOIN shares s ON line.kind = 'share' AND s.id = line.grant_id
-- The rows that held just before that moment, since a revocation ends them at it. A share can have several.
LEFT JOIN LATERAL (
    SELECT max(role) AS role, bool_or(read) AS read, bool_or(write) AS write,
        bool_or(read_contents) AS read_contents, bool_or(write_contents) AS write_contents,
        (array_agg(granted_by ORDER BY valid_from DESC))[1] AS granted_by, max(valid_from) AS granted_at,
        max(coalesce(expires_at, 'infinity')) AS expires_at, min(expires_at) AS first_end
    FROM grants held
    WHERE review.follows_grants
        AND held.kind = line.kind AND held.resource_id = line.resource_id AND held.grantee_id = line.grantee_id
        AND (line.kind <> 'role' OR held.role = a.role::text COLLATE "default")
        AND held.valid_from < seen.at AND held.valid_to >= seen.at
) latest ON true;
