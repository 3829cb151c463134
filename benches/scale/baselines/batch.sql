-- For each pair of username and slug, 1 if that user can read that asset. Each asset's shares are read once,
-- however many questions pass through it. Each OFFSET 0 keeps the planner to lookups in an index.
WITH asked AS (
    SELECT place, person.grantees, asset.*
    FROM unnest(string_to_array(%(usernames)s, ','), string_to_array(%(slugs)s, ',')) WITH ORDINALITY asked (username, slug, place)
    LEFT JOIN LATERAL (
        SELECT ARRAY[0, users.id] || ARRAY(
            SELECT organization_id FROM organization_members WHERE user_id = users.id AND valid_to = 'infinity' AND (organization_id IN (
                SELECT organization_id FROM workspace_organizations WHERE workspace_id = 1000 AND valid_to = 'infinity')) IS TRUE) AS grantees
        FROM users JOIN user_states state ON state.user_id = users.id AND state.valid_to = 'infinity' AND active
        JOIN workspace_members listed ON listed.user_id = users.id AND workspace_id = 1000 AND listed.valid_to = 'infinity'
        WHERE username = asked.username COLLATE "C" OFFSET 0) person ON true,
    LATERAL (
        SELECT asset_id, owner_id, ancestors || asset_id AS path FROM assets JOIN placements ON asset_id = assets.id
        WHERE assets.workspace_id = 1000 AND slug = asked.slug COLLATE "C" AND valid_to = 'infinity' OFFSET 0) asset
), given AS MATERIALIZED (
    SELECT asset_id AS step, grantee_id, read, read_contents FROM shares
    WHERE asset_id = ANY (ARRAY(SELECT DISTINCT unnest(path) FROM asked)) AND valid_to = 'infinity'
), nearest AS (
    SELECT DISTINCT ON (place, grantee_id) place, CASE WHEN step = asset_id THEN read ELSE read_contents END AS read
    FROM (SELECT place, asset_id, path, grantees, unnest(path) AS step FROM asked) steps JOIN given USING (step)
    WHERE grantee_id = ANY (grantees) ORDER BY place, grantee_id, array_position(path, step) DESC
)
SELECT string_agg((coalesce(owner_id = ANY (grantees), false) OR place IN (SELECT place FROM nearest WHERE read))::int::text, '' ORDER BY place)
FROM asked
