-- The cells that are not empty, of the 50 members and 50 assets that follow the two keys.
WITH people AS (
    SELECT users.id, username FROM users
    JOIN user_states state ON state.user_id = users.id AND state.valid_to = 'infinity' AND active
    JOIN workspace_members listed ON listed.user_id = users.id AND workspace_id = 1000 AND listed.valid_to = 'infinity'
    WHERE username > %(username)s ORDER BY username LIMIT 50
), grantees AS (
    SELECT username, id AS grantee, true AS shares FROM people
    UNION ALL SELECT username, 0, false FROM people
    UNION ALL SELECT username, organization_id, role = 'admin' FROM people
    JOIN organization_members member ON user_id = people.id AND member.valid_to = 'infinity'
    JOIN workspace_organizations part USING (organization_id) WHERE workspace_id = 1000 AND part.valid_to = 'infinity'
), things AS (
    SELECT asset_id, substring(tree_path FROM '[^ ]*$') AS slug, owner_id, ancestors || asset_id AS path FROM placements
    WHERE workspace_id = 1000 AND valid_to = 'infinity' AND tree_path > %(tree_path)s ORDER BY tree_path LIMIT 50
), given AS (
    (SELECT DISTINCT ON (slug, grantee_id) slug, grantee_id,
        CASE WHEN step = things.asset_id THEN read ELSE read_contents END AS read,
        CASE WHEN step = things.asset_id THEN write ELSE write_contents END AS write, false AS owns
    FROM things, unnest(path) WITH ORDINALITY steps (step, depth)
    JOIN shares ON shares.asset_id = step AND valid_to = 'infinity' ORDER BY slug, grantee_id, depth DESC)
    UNION ALL SELECT slug, owner_id, true, true, true FROM things
)
SELECT coalesce(string_agg(cell, ','), '') FROM (
    SELECT concat_ws(' ', username, slug, CASE WHEN bool_or(read) THEN 'read' END,
        CASE WHEN bool_or(write) THEN 'write' END, CASE WHEN bool_or(owns AND shares) THEN 'share' END) AS cell
    FROM grantees JOIN given ON grantee_id = grantee WHERE read OR write GROUP BY username, slug
) cells
