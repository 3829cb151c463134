-- The cells that are not empty, of the 50 members and 50 assets that follow the two keys.
WITH people AS (
    SELECT users.id, username FROM users
    JOIN user_states state ON state.user_id = users.id AND state.valid_to = 'infinity' AND active
    JOIN workspace_members listed ON listed.user_id = users.id AND workspace_id = 1000 AND listed.valid_to = 'infinity'
    WHERE username > (SELECT %(username)s::text) ORDER BY username LIMIT 50
), grantees AS (
    SELECT username, id AS grantee, true AS shares FROM people
    UNION ALL SELECT username, 0, false FROM people
    UNION ALL SELECT username, organization_id, role = 'admin' FROM people
    JOIN organization_members member ON user_id = people.id AND member.valid_to = 'infinity'
    JOIN workspace_organizations part USING (organization_id) WHERE workspace_id = 1000 AND part.valid_to = 'infinity'
), things AS (
    SELECT asset_id, split_part(tree_path, ' ', -1) AS slug, owner_id, ancestors || asset_id AS path FROM placements
    WHERE workspace_id = 1000 AND valid_to = 'infinity' AND tree_path > (SELECT %(tree_path)s::text) ORDER BY tree_path LIMIT 50
), theirs AS MATERIALIZED (
    SELECT asset_id AS step, grantee_id, read, write, read_contents, write_contents FROM shares
    WHERE asset_id = ANY (ARRAY(SELECT DISTINCT unnest(path) FROM things)) AND valid_to = 'infinity'
        AND (grantee_id IN (SELECT grantee FROM grantees)) IS TRUE
), given AS (
    (SELECT DISTINCT ON (asset_id, grantee_id) slug, grantee_id,
        CASE WHEN step = asset_id THEN read ELSE read_contents END AS read,
        CASE WHEN step = asset_id THEN write ELSE write_contents END AS write, false AS owns
    FROM (SELECT *, unnest(path) AS step FROM things) steps JOIN theirs USING (step)
    ORDER BY asset_id, grantee_id, array_position(path, step) DESC)
    UNION ALL SELECT slug, owner_id, true, true, true FROM things
)
SELECT coalesce(string_agg(cell, ','), '') FROM (
    SELECT concat_ws(' ', username, slug, CASE WHEN bool_or(read) THEN 'read' END,
        CASE WHEN bool_or(write) THEN 'write' END, CASE WHEN bool_or(owns AND shares) THEN 'share' END) AS cell
    FROM grantees JOIN given ON grantee_id = grantee WHERE read OR write GROUP BY username, slug
) cells
